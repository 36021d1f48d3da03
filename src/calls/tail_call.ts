import { mismatch } from "../arguments.ts";
import { TailCall } from "../callbacks/slot.ts";
import { OwnerArena } from "../convert/arena.ts";
import { giveUp } from "../convert/contract.ts";
import { converting } from "../convert/conversion_error.ts";
import { toPointer } from "../convert/pointer.ts";
import { hostTarget } from "../host.ts";
import type { CallTarget } from "../signature/infer.ts";
import type { PointerLike } from "../types/values.ts";
import { calleeOfFunction, toCallee } from "./callee.ts";

function toWord(value: unknown, index: number, owners: OwnerArena): bigint {
  const what = `argument ${index + 2} of tailCall`;
  if (typeof value === "number" && !Number.isSafeInteger(value)) {
    throw new RangeError(mismatch(what, "an integer or a pointer", value));
  }
  if (typeof value === "number" || typeof value === "boolean") return BigInt(value);
  return BigInt(converting(
    what,
    () => typeof value === "string" ? owners.string(value, index) : toPointer(value, owners, index),
  ));
}

/**
 * Returns a value for a callback to return. Once the callback's JS frames have gone, it jumps to the
 * C function `fn`, which may `longjmp` or throw a C++ exception. If `fn` returns, its result is the
 * callback's.
 *
 * `fn` is an address or a function that tsdc bound. Its arguments are integers, pointers and strings,
 * as many as fit in registers: at least four. Throws `TypeError` or `RangeError` for anything else.
 *
 * ```ts
 * import { call, find, load, newCallback, tailCall } from "tsdc";
 *
 * const abs = find(load("c"), "abs");
 * using distance = newCallback("ii)i", (a, b) => tailCall(abs, a - b));
 * call(distance, "ii)i", 3, 10); // => 7
 * ```
 */
export function tailCall<Result = never>(
  fn: CallTarget | ((...args: never[]) => unknown),
  ...args: (PointerLike | number | boolean | string)[]
): NoInfer<Result> {
  const { address, origin } = typeof fn === "function"
    ? calleeOfFunction(fn)
    : toCallee(fn, "default");
  if (origin?.ended) throw new Error(origin.endedMessage());
  const { cpu, os, name } = hostTarget();
  const most = cpu === "arm64" ? 8 : os === "windows" ? 4 : 6;
  if (args.length > most) {
    throw new RangeError(
      `tailCall: expected at most ${most} arguments on ${name}, got ${args.length}`,
    );
  }
  const owners = new OwnerArena();
  const words = args.map((value, index) => toWord(value, index, owners));
  if (args.length === 1) giveUp(args[0], address);
  // The type is `never`, which suits any callback. It is generic only so that TypeScript does not
  // take a forgotten `return` for a call that throws.
  return new TailCall([address, ...words], owners) as Result;
}
