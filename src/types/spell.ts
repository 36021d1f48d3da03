import { C_NAMES, type CType, type OpaqueType } from "./ctype.ts";

const SHOWN_MEMBERS = 4;
/** A pointer may point at itself. */
const SHOWN_STARS = 4;

/** A type much as C spells it, and short enough for an error message. */
export function spell(type: CType | OpaqueType, stars = 0): string {
  switch (type.kind) {
    case "opaque":
    case "wide":
      return type.name;
    case "scalar": {
      if (!type.pointee || stars === SHOWN_STARS) return C_NAMES[type.code];
      const pointee = spell(type.pointee(), stars + 1);
      return pointee.endsWith("*") ? `${pointee}*` : `${pointee} *`;
    }
    case "array":
      if (type.vector) return `a vector of ${type.length} ${spell(type.element)}`;
      return `${spell(type.element, stars)}[${type.flexible ? "" : type.length}]`;
    case "class":
      return "a C++ class";
    default: {
      if (type.complex) return `${spell(type.members[0].type as CType)} _Complex`;
      const names = type.members.slice(0, SHOWN_MEMBERS).map(({ name, anonymous }) =>
        anonymous ? "…" : name
      );
      const more = type.members.length > SHOWN_MEMBERS ? ", …" : "";
      return `${type.kind} { ${names.join(", ")}${more} }`;
    }
  }
}
