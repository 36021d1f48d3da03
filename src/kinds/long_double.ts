import { longFloatDecoder, longFloatEncoder } from "../convert/long_float.ts";
import type { Target } from "../target.ts";
import type { Type } from "../types/values.ts";
import { declareConstant } from "./constant.ts";

/** The type of `longDouble`. */
export interface LongDouble extends Type<number | bigint, number> {}

/** On Windows it is MSVC's, as every layout there is. MinGW's is x87. */
function format({ os, cpu }: Target): "x87" | "binary128" | "double" {
  if (os === "windows") return "double";
  return cpu === "x64" ? "x87" : os === "linux" ? "binary128" : "double";
}

/**
 * C's `long double`. Its value is the nearest number. It takes a bigint too, which can carry more
 * digits than a number has.
 *
 * ```ts posix
 * import { bind, find, func, load, longDouble } from "tsdc";
 *
 * const powl = bind(find(load("m"), "powl"), func([longDouble, longDouble], longDouble));
 * powl(2, 10); // => 1024
 * ```
 */
export const longDouble: LongDouble = declareConstant({
  kind: "wide",
  name: "long double",
  format,
  encoder: (target) => longFloatEncoder(format(target)),
  decoder: (target) => longFloatDecoder(format(target)),
});
