import { ffi, hostTarget } from "../host.ts";
import { system } from "../os/current.ts";
import { Arm64Machine } from "./arm64_machine.ts";
import type { Label } from "./code_buffer.ts";
import type { Machine } from "./machine.ts";
import { X64Machine } from "./x64_machine.ts";

/**
 * Emits code for this CPU into pages of its own and gives each label's address. The pages are
 * written once, before they can run, and then never change.
 */
export function install<Name extends string>(
  emit: (machine: Machine) => Record<Name, Label>,
): Record<Name, bigint> {
  const { cpu, os } = hostTarget();
  const { pages } = system();
  const machine = cpu === "x64" ? new X64Machine(os === "windows") : new Arm64Machine();
  const labels = Object.entries<Label>(emit(machine));
  const unwind = pages.addUnwindTable && machine.unwindTable();
  const code = machine.code.finish();
  const base = pages.allocate(code.length);
  new Uint8Array(ffi().memoryAt(base, code.length)).set(code);
  pages.makeExecutable(base, code.length);
  if (unwind?.count) pages.addUnwindTable?.(base + BigInt(unwind.offset), unwind.count, base);
  const addresses = labels.map(([name, { offset }]) => [name, base + BigInt(offset!)]);
  return Object.fromEntries(addresses);
}
