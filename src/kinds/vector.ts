import { checkInteger, mismatch } from "../arguments.ts";
import { UnsupportedError } from "../errors.ts";
import { hostTarget } from "../host.ts";
import { MAX_TYPE_BYTES } from "../limits.ts";
import type { Scalars } from "../signature/grammar.ts";
import type { Input, Output } from "../signature/infer.ts";
import { declare, toCType } from "../signature/registry.ts";
import { isPointer } from "../types/ctype.ts";
import { layoutOf } from "../types/layout.ts";
import type { Type } from "../types/values.ts";
import type { Char } from "./char.ts";
import { checkCount } from "./checks.ts";

/** What a vector can be made of. */
export type Lane = Exclude<keyof Scalars, "B" | "p" | "Z"> | Char;

/** What `vector` gives. */
export interface Vector<T extends Lane> extends Type<ArrayLike<Input<T>> & object, Output<T>[]> {}

const SIZES = [8, 16];

/**
 * Declares a SIMD vector of 8 or 16 bytes, such as `__m128` or `float32x4_t`. Its value is an array.
 *
 * ```ts
 * import { alignof, ref, vector } from "tsdc";
 *
 * const Float4 = vector("f", 4);
 * alignof(Float4); // => 16
 * ref(Float4, [1, 2, 3, 4]).value; // => [1, 2, 3, 4]
 * ```
 */
export function vector<const T extends Lane>(type: T, length: number): Vector<T> {
  checkCount("vector", arguments, 2);
  const element = toCType("type", type);
  const isLane = (element.kind === "scalar" && element.code !== "B" && !isPointer(element)) ||
    element.kind === "wide";
  if (!isLane || element.conversion) {
    throw new TypeError(mismatch("type", "an integer or floating-point type", type));
  }
  const target = hostTarget();
  const size = layoutOf(element, target).size * checkInteger("length", length, 1, MAX_TYPE_BYTES);
  if (element.kind === "wide") {
    throw new UnsupportedError(`a vector of ${element.name}`, target.name);
  }
  if (!SIZES.includes(size)) {
    throw new UnsupportedError(`a vector of ${size} bytes`, target.name, "it must have 8 or 16");
  }
  return declare({ kind: "array", element, length, vector: true });
}
