import { hostTarget } from "../host.ts";
import type { Coded } from "../signature/pointer_types.ts";
import type { Target } from "../target.ts";
import { declareConstant } from "./constant.ts";

/** The type of `char`. */
export interface Char extends Coded<number | bigint | string, number, "c" | "C"> {}

/** AAPCS64 makes it unsigned, and Apple and Microsoft both depart from that. */
export function charCodeOn({ os, cpu }: Target): "c" | "C" {
  return os === "linux" && cpu === "arm64" ? "C" : "c";
}

/**
 * C's plain `char`, which is `"C"` on Linux arm64 and `"c"` elsewhere.
 *
 * ```ts
 * import { char, ref } from "tsdc";
 *
 * ref(char, "A").value; // => 65
 * ```
 */
export const char: Char = declareConstant({
  kind: "scalar",
  get code(): "c" | "C" {
    return charCodeOn(hostTarget());
  },
});
