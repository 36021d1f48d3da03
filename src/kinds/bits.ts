import { checkInteger, mismatch } from "../arguments.ts";
import { widthOf } from "../convert/integer.ts";
import { hostTarget } from "../host.ts";
import type { Scalars } from "../signature/grammar.ts";
import type { Input, Output } from "../signature/infer.ts";
import { declare, toCType } from "../signature/registry.ts";
import { isFloat, isPointer } from "../types/ctype.ts";
import type { Bits } from "../types/values.ts";
import type { Char } from "./char.ts";
import { checkCount } from "./checks.ts";

/** Declares a bit-field member. One of width 0 only moves the next member, and has no value. */
export function bits<
  T extends Exclude<keyof Scalars, "f" | "d" | "p" | "Z"> | Char,
  Width extends number,
>(
  type: T,
  width: Width,
): [Width] extends [0] ? Bits<never, never> : Bits<Input<T>, Output<T>> {
  checkCount("bits", arguments, 2);
  const base = toCType("type", type);
  if (base.kind !== "scalar" || isFloat(base) || isPointer(base) || base.conversion) {
    throw new TypeError(mismatch("type", "an integer type", type));
  }
  return declare({
    kind: "bits",
    base,
    width: checkInteger("width", width, 0, widthOf(base, hostTarget())),
  });
}
