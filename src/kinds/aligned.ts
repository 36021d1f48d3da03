import { MAX_ALIGNMENT } from "../limits.ts";
import type { Anonymous } from "../signature/aggregate_types.ts";
import type { CheckedType, Input, Output } from "../signature/infer.ts";
import { declare, toMember } from "../signature/registry.ts";
import type { Type, TypeSpec } from "../types/values.ts";
import { checkAlignment, checkCount } from "./checks.ts";

/**
 * Declares a member with an alignment of its own: more than its type's, as `alignas` gives, or less,
 * as `__attribute__((packed))` does.
 *
 * ```ts
 * import { aligned, offsetof, struct } from "tsdc";
 *
 * offsetof(struct({ flag: "c", counter: aligned("i", 64) }), "counter"); // => 64
 * ```
 */
export function aligned<const T extends TypeSpec | Anonymous>(
  type: CheckedType<T>,
  align: number,
): T extends string ? Type<Input<T>, Output<T>> : T {
  checkCount("aligned", arguments, 2);
  const member = toMember("type", type);
  if (member.type.kind === "bits") throw new TypeError("type: C cannot align a bit-field");
  return declare({
    kind: "member",
    ...member,
    align: checkAlignment("align", align, MAX_ALIGNMENT),
  });
}
