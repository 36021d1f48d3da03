/** Everything that a call through the shim writes in its frame, and where. */
import { INTEGER_REGISTERS } from "../../abi/plan.ts";
import type { Prepared } from "../../abi/prepare.ts";
import { argumentSide, extrasOf, resultSide, type Site, Sites } from "../../convert/sites.ts";
import { Frame } from "../../shim/frame.ts";
import type { Passable } from "../../types/ctype.ts";
import { callStubs } from "./stubs.ts";

export interface FrameLayout {
  readonly size: number;
  readonly align: number;
  /** One for each of `argumentTypes`. */
  readonly args: readonly Site[];
  readonly result: Site | undefined;
  /** Where the function's address goes, or a system call's number. */
  readonly callee: number;
  /** What is the same for every call: a bigint has 64 bits, and a number, which is faster, 32. */
  readonly constants: readonly (readonly [offset: number, value: bigint | number])[];
  /** For `Frame.extras`. */
  readonly extras: number;
}

const ARGUMENTS = argumentSide("f", { base: "f", offset: Frame.stack });

/** What the caller passes: the parameters, and then the memory for a C++ result. */
export function argumentTypes(
  { signature: { parameters, result } }: Prepared,
): readonly Passable[] {
  return result?.kind === "class" ? [...parameters, result] : parameters;
}

export function frameLayoutOf(prepared: Prepared): FrameLayout {
  const { signature, plan, target } = prepared;
  const sites = new Sites(target, Frame.stack + plan.stackBytes);
  const args = argumentTypes(prepared).map((type, index) =>
    sites.of(type, plan.parameters[index] ?? plan.result, ARGUMENTS)
  );
  const result = signature.result && plan.result &&
    sites.of(signature.result, plan.result, plan.result.indirect ? ARGUMENTS : resultSide("f"));

  // The register for a system call's number, and for System V's count of vector registers.
  const lastInteger = Frame.integers + (INTEGER_REGISTERS[target.cpu].length - 1) * 8;
  const syscall = plan.convention === "syscall";
  const constants: [number, bigint | number][] = [
    [Frame.stackBytes, plan.stackBytes],
  ];
  if (plan.stackBytes > 0) constants.push([Frame.stackAlign, plan.stackAlign]);
  if (syscall) constants.push([Frame.target, callStubs().syscall]);
  if (plan.vectorCount !== undefined) constants.push([lastInteger, BigInt(plan.vectorCount)]);
  const callee = syscall ? lastInteger : Frame.target;
  const extras = extrasOf([...plan.parameters, plan.result]);
  return { size: sites.size, align: sites.align, args, result, callee, constants, extras };
}
