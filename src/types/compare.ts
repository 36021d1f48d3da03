import { type Aggregate, type BitField, type CType, isAggregate } from "./ctype.ts";

function sameMembers(a: Aggregate, b: Aggregate): boolean {
  return a.kind === b.kind && a.pack === b.pack && a.align === b.align &&
    a.members.length === b.members.length &&
    a.members.every(({ name, type }, index) =>
      name === b.members[index].name && sameType(type, b.members[index].type)
    );
}

/** Types are the same by structure, since each signature makes its own inline ones. */
export function sameType(a: CType | BitField, b: CType | BitField): boolean {
  if (a === b) return true;
  switch (a.kind) {
    case "scalar":
      return b.kind === "scalar" && a.code === b.code;
    case "bits":
      return b.kind === "bits" && a.width === b.width && a.base === b.base;
    case "array":
      return b.kind === "array" && a.length === b.length && sameType(a.element, b.element);
    case "class":
      return false;
    default:
      return isAggregate(b) && sameMembers(a, b);
  }
}

/** Whether a scalar with one of these codes lies anywhere in the type. */
export function containsScalar(type: CType | BitField, codes: string): boolean {
  if (type.kind === "scalar") return codes.includes(type.code);
  if (type.kind === "array") return containsScalar(type.element, codes);
  return isAggregate(type) && type.members.some((member) => containsScalar(member.type, codes));
}
