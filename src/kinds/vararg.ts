import { TypedArgument } from "../calls/open_variadic.ts";
import type { TypedVararg } from "../signature/func_types.ts";
import type { CheckedType, Input } from "../signature/infer.ts";
import { SCALARS } from "../types/ctype.ts";
import type { TypeSpec } from "../types/values.ts";
import { checkCount, toPassable } from "./checks.ts";

/**
 * Gives a C type to a further argument of an open variadic function. The call checks the value.
 *
 * ```ts posix
 * import { bind, find, func, load, readString, vararg } from "tsdc";
 *
 * const snprintf = bind(find(load("c"), "snprintf"), func(["p", "L", "Z", "..."], "i"));
 * const line = new Uint8Array(32);
 * snprintf(line, line.length, "%s %lld %.1f", "a", 1n, vararg("d", 1.5));
 * readString(line); // => "a 1 1.5"
 * ```
 */
export function vararg<const T extends TypeSpec>(
  type: CheckedType<T>,
  value: NoInfer<Input<T>>,
): TypedVararg;
export function vararg(type: unknown, value: unknown): unknown {
  if (arguments.length > 2) checkCount("vararg", arguments, 2);
  return new TypedArgument(
    SCALARS.get(type as string) ?? toPassable("type", type, "parameter"),
    value,
  );
}
