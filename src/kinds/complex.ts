import { mismatch } from "../arguments.ts";
import { declare, toCType } from "../signature/registry.ts";
import type { Type } from "../types/values.ts";
import { checkCount } from "./checks.ts";
import { type LongDouble, longDouble } from "./long_double.ts";

/** The value of a `complex` type. */
export interface ComplexValue<Part = number> {
  /** The real part. */
  re: Part;
  /** The imaginary part. */
  im: Part;
}

/** What `complex` gives. */
export interface Complex<T extends "f" | "d" | LongDouble = "d">
  extends Type<ComplexValue<T extends LongDouble ? number | bigint : number>, ComplexValue> {}

/**
 * Declares a `_Complex` of `"f"`, `"d"` or `longDouble`.
 *
 * ```ts posix
 * import { bind, complex, find, func, load } from "tsdc";
 *
 * const csqrt = bind(find(load("m"), "csqrt"), func([complex("d")], complex("d")));
 * csqrt({ re: -4, im: 0 }); // => { re: 0, im: 2 }
 * ```
 */
export function complex<const T extends "f" | "d" | LongDouble>(part: T): Complex<T> {
  checkCount("complex", arguments, 1);
  if (part !== "f" && part !== "d" && part !== longDouble) {
    throw new TypeError(mismatch("type", '"f", "d" or longDouble', part));
  }
  const type = toCType("type", part);
  const members = Object.freeze(["re", "im"].map((name) => Object.freeze({ name, type })));
  return declare({ kind: "struct", members, inline: false, complex: true });
}
