import { checkInteger, mismatch } from "../arguments.ts";
import { showPath } from "../convert/refusal.ts";
import { hostTarget } from "../host.ts";
import type { CheckedType } from "../signature/infer.ts";
import { toCType } from "../signature/registry.ts";
import { cachedByType } from "../types/cache.ts";
import { type BitField, type CType, holdsValue, isAggregate } from "../types/ctype.ts";
import { layoutOf, type PlacedMember } from "../types/layout.ts";
import type { MemberPath, TypeSpec } from "../types/values.ts";

/** A member, with its offset from the start of the outermost type. */
export interface Located extends Omit<PlacedMember, "name"> {
  readonly path: readonly (string | number)[];
}

const membersByName = cachedByType((type: CType, target) =>
  new Map(
    layoutOf(type, target).members.filter(holdsValue).map((member) => [`${member.name}`, member]),
  )
);

function memberOf(type: CType | BitField, step: unknown): Omit<PlacedMember, "name"> | undefined {
  if (typeof step !== "string" && typeof step !== "number") {
    throw new TypeError(mismatch("member", "a name, an index or an array of them", step));
  }
  if (isAggregate(type)) return membersByName(type, hostTarget()).get(`${step}`);
  if (type.kind !== "array") return undefined;
  const index = checkInteger("index", step, 0, type.length - 1);
  return { type: type.element, offset: index * layoutOf(type.element, hostTarget()).size, bit: 0 };
}

export function locate(root: CType, member: MemberPath): Located {
  const path: readonly (string | number)[] = Array.isArray(member) ? member : [member];
  let found: Located = { type: root, offset: 0, bit: 0, path };
  for (const step of path) {
    const next = memberOf(found.type, step);
    if (!next) throw new TypeError(`the type has no member ${showPath(path)}`);
    found = { type: next.type, offset: found.offset + next.offset, bit: next.bit, path };
  }
  return found;
}

/** A type's size in bytes, as in C. */
export function sizeof<const T extends TypeSpec>(type: CheckedType<T>): number {
  return layoutOf(toCType("type", type), hostTarget()).size;
}

/** A type's alignment in bytes, as in C. */
export function alignof<const T extends TypeSpec>(type: CheckedType<T>): number {
  return layoutOf(toCType("type", type), hostTarget()).align;
}

/** A member's offset in bytes. As in C, a bit-field has none. */
export function offsetof<const T extends TypeSpec>(
  type: CheckedType<T>,
  member: MemberPath,
): number {
  const found = locate(toCType("type", type), member);
  if (found.type.kind !== "bits") return found.offset;
  throw new TypeError(`member ${showPath(found.path)} is a bit-field, which has no byte offset`);
}
