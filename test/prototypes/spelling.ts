// Spells what the run-time reader gives, so that tests can compare it with what others say.
import { prototypes } from "../../c.ts";
import { char } from "../../mod.ts";
import { C_NAMES } from "../../src/types/ctype.ts";

/** Only `constPointerTo` keeps a copy for the call. */
const isConstant = (pointer) => pointer.conversion.keeps;

function partsOf({ signature: { parameters, result, open } }, spell, dots) {
  const list = parameters.map(({ type }) => spell(type));
  return [open ? [...list, dots] : list, spell(result?.type)];
}

/** A type as the type-level reader should name it. */
export function asTypeScript(type) {
  if (type === undefined) return '"v"';
  if (type === char) return "Char";
  if (type.signature) {
    const [list, result] = partsOf(type, asTypeScript, '"..."');
    return `Func<[${list.join(", ")}], ${result}>`;
  }
  if (type.kind === "opaque") return `Opaque<"${type.name}">`;
  if (type.kind === "wide") return type.name === "long double" ? "LongDouble" : "Int128";
  if (type.complex) return `Complex<${asTypeScript(type.members[0].type)}>`;
  if (type.vector) return `Vector<${asTypeScript(type.element)}>`;
  if (type.kind === "array") return `ArrayOf<${asTypeScript(type.element)}>`;
  if (type.pointee) {
    return `${isConstant(type) ? "Const" : ""}PointerTo<${asTypeScript(type.pointee())}>`;
  }
  if (type.conversion) return type.conversion.passesAddresses ? "Text" : "VaListType";
  return `"${type.code}"`;
}

/** A type as a C compiler can compare it. `typeof` spares the inside-out declarators. */
export function asC(type) {
  if (type === undefined) return "void";
  if (type === char) return "char";
  if (type.signature) {
    const [list, result] = partsOf(type, asC, "...");
    return `typeof(${result}) (*)(${list.join(", ") || "void"})`;
  }
  if (type.kind === "opaque") return `struct ${type.name}`;
  if (type.kind === "wide") return type.name;
  if (type.complex) return `${asC(type.members[0].type)} _Complex`;
  if (type.kind === "array") return `typeof(${asC(type.element)})[${type.length}]`;
  if (type.pointee) return `${isConstant(type) ? "const " : ""}typeof(${asC(type.pointee())}) *`;
  return type.conversion ? "va_list" : C_NAMES[type.code];
}

/** Each function that a text declares, by its name. */
export function tableOf(text, types = {}) {
  const entries = Object.entries(prototypes(text, types));
  return Object.fromEntries(entries.map(([name, type]) => [name, asTypeScript(type)]));
}
