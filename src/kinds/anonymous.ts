import { mismatch } from "../arguments.ts";
import type { Anonymous } from "../signature/aggregate_types.ts";
import { declare, toMember } from "../signature/registry.ts";
import { isAggregate } from "../types/ctype.ts";
import type { Bits, Type } from "../types/values.ts";
import { checkCount } from "./checks.ts";

/** Declares a bit-field with no name, which takes room and has no value. */
export function anonymous(type: Bits): Bits<never, never>;
/**
 * Declares a member that C gives no name, so its key is only a label. The members of an anonymous
 * struct or union are those of the one around it.
 *
 * ```ts
 * import { anonymous, offsetof, struct, union } from "tsdc";
 *
 * const Value = struct({ tag: "i", _: anonymous(union({ whole: "l", real: "d" })) });
 * offsetof(Value, "real"); // => 8
 * ```
 */
export function anonymous<T extends Type>(type: T): Anonymous<T>;
export function anonymous(type: unknown): unknown {
  checkCount("anonymous", arguments, 1);
  const member = toMember("type", type);
  const inner = member.type;
  if (
    inner.kind === "bits" ||
    isAggregate(inner) && !inner.inline && !inner.conversion && !inner.complex
  ) {
    return declare({ kind: "member", ...member, anonymous: true });
  }
  throw new TypeError(mismatch("type", "what struct(), union() or bits() gives", type));
}
