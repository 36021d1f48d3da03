import { checkInteger } from "../arguments.ts";
import { MAX_TYPE_BYTES } from "../limits.ts";
import type { ArrayPair } from "../signature/grammar.ts";
import type { CheckedType, PairOf } from "../signature/infer.ts";
import { declare, toCType } from "../signature/registry.ts";
import type { CType } from "../types/ctype.ts";
import type { Type, TypeSpec } from "../types/values.ts";
import type { TypeFrom } from "./aggregate.ts";
import { checkCount, checkPlain } from "./checks.ts";

/** Declares an array. Its value is a JS array; a typed array is accepted too. */
export function array<const T extends TypeSpec>(
  type: CheckedType<T>,
  length: number,
): TypeFrom<ArrayPair<PairOf<T>>> {
  checkCount("array", arguments, 2);
  const element = checkPlain("type", toCType("type", type));
  return declare({
    kind: "array",
    element,
    length: checkInteger("length", length, 1, MAX_TYPE_BYTES),
  });
}

/** Declares a `char[length]` whose value is a string. Bytes are accepted too, and need no NUL. */
export function chars(length: number): Type<string | Uint8Array, string> {
  checkCount("chars", arguments, 1);
  return declare({ ...toCType("type", array("C", length)), text: true } as CType);
}
