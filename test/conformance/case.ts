/** One signature under test, and how it is written for tsdc and for a reader. */

import {
  aligned,
  anonymous,
  array,
  bits,
  char,
  complex,
  struct,
  union,
  vector,
} from "../../mod.ts";
import { parseSignature } from "../../src/signature/parse.ts";
import {
  type Aggregate,
  type BitField,
  type CppClass,
  type CType,
  isAggregate,
  isVector,
  type Member,
  type Passable,
} from "../../src/types/ctype.ts";

export type Direction = "call" | "callback";
export type Mode = "" | "_w" | "_v";
export type Value = Exclude<Passable, CppClass>;

export interface Case {
  mode: Mode;
  method: boolean;
  parameters: Value[];
  /** Set for a variadic function. */
  fixedCount?: number;
  /** tsdc is not told the variadic types: it sees an open "...", or a callback's `va_list`. */
  rest?: "open" | "va_list";
  /** How many variadic arguments C reads before it passes its `va_list`. */
  skipped?: number;
  /** How many have been read when the callback hands the others on to C. */
  handedOnAt?: number;
  result?: Value;
  /** The signature as it was written, if it was. */
  text?: string;
}

export function typesOf({ parameters, result }: Case): Value[] {
  return result ? [...parameters, result] : parameters;
}

export function variadicPart({ parameters, fixedCount }: Case): Value[] {
  return parameters.slice(fixedCount ?? parameters.length);
}

/** True of the types that a signature writes as `A`. */
export function isNamed(type: Value | undefined): boolean {
  return type !== undefined && type.kind !== "scalar" && !(isAggregate(type) && type.inline);
}

/** A type and everything inside it, outermost first. */
export function partsOf(type: CType | BitField): (CType | BitField)[] {
  if (type.kind === "array") return [type, ...partsOf(type.element)];
  if (!isAggregate(type)) return [type];
  return [type, ...type.members.flatMap((member) => partsOf(member.type))];
}

/** Inline notation, with `:width`, `pack` and `align` added for what only `A` can say. */
export function spellType(type: CType | BitField, lengths = ""): string {
  if (type.kind === "wide") return `(${type.name})${lengths}`;
  if (isVector(type)) return `vector(${spellType(type.element)}, ${type.length})${lengths}`;
  if (type.kind === "array") {
    return spellType(type.element, `${lengths}[${type.flexible ? "" : type.length}]`);
  }
  if (type.kind === "bits") return `${type.base.code}:${type.width} `;
  if (type.kind === "scalar") return type.code + lengths;
  if (type.kind === "class") throw new TypeError("the runner generates no classes");
  if (type.complex) return `complex(${spellType(type.members[0].type)})${lengths}`;
  const options = (type.pack ? `pack(${type.pack}) ` : "") +
    (type.align ? `align(${type.align}) ` : "");
  const body = options + type.members.map(spellMember).join("");
  return (type.kind === "struct" ? `{${body}}` : `<${body}>`) + lengths;
}

function spellMember({ type, anonymous, align }: Member): string {
  const text = anonymous ? `anonymous(${spellType(type)})` : spellType(type);
  return align ? `aligned(${text}, ${align})` : text;
}

export function signatureOf({ mode, method, parameters, fixedCount, result, text }: Case): string {
  if (text) return text;
  const spell = (type: Value) => isNamed(type) ? "A" : spellType(type);
  const slots = parameters.map(spell);
  if (fixedCount !== undefined) slots.splice(fixedCount, 0, "_.");
  const modes = mode + (method ? "_*" : "") + (fixedCount === undefined ? "" : "_e");
  return `${modes}${slots.join("")})${result ? spell(result) : "v"}`;
}

export function describeCase(testCase: Case): string {
  const named = typesOf(testCase).filter(isNamed).map((type) => `A = ${spellType(type)}`);
  const rest = ["rest", "skipped", "handedOnAt"].filter((key) => testCase[key] !== undefined).map((
    key,
  ) => `${key} ${testCase[key]}`);
  return [signatureOf(testCase), ...named, ...rest].join(", ");
}

function declareMember(member: Member) {
  const type = member.anonymous ? anonymous(declare(member.type)) : declare(member.type);
  return [member.name, member.align ? aligned(type, member.align) : type];
}

/** Builds a type through the public functions, as a user would. */
export function declare(type: CType | BitField) {
  if (type.kind === "bits") return bits(type.base.code, type.width);
  if (type.kind === "wide" || type === char) return type;
  if (type.kind === "array") {
    return (type.vector ? vector : array)(
      declare(type.element),
      type.flexible ? undefined : type.length,
    );
  }
  if (!isAggregate(type) || type.inline) return spellType(type);
  if (type.complex) return complex(declare(type.members[0].type));
  const fields = Object.fromEntries(type.members.map(declareMember));
  return (type.kind === "struct" ? struct : union)(fields, { pack: type.pack, align: type.align });
}

const MODES = { default: "", arm: "", win64: "_w", sysv: "_v" } as const;

/** Reads a signature. Each `A` in it takes the next of `aggregates`. */
export function parseCase(line: string, ...aggregates: Aggregate[]): Case {
  const parsed = parseSignature(line);
  const refuse = (problem: string): never => {
    throw new TypeError(`${line}: ${problem}`);
  };
  const known = ({ type }) =>
    type === "A" ? aggregates.shift() ?? refuse('"A" has no type: write it inline') : type;
  if (parsed.variadic && parsed.fixedCount === 0) refuse("C needs a named parameter before ...");
  const testCase = {
    mode: MODES[parsed.mode] ?? refuse("a system call cannot be generated"),
    method: parsed.method,
    parameters: parsed.parameters.map(known),
    fixedCount: parsed.variadic ? parsed.fixedCount : undefined,
    result: parsed.result && known(parsed.result),
  };
  // The C comes from tsdc's own parse, so a parser that lost something would go unnoticed.
  const typesOnly = (text: string) => text.replace(/_.|[\s(]/g, "");
  if (typesOnly(signatureOf(testCase)) !== typesOnly(line)) refuse("changed by parsing");
  return { ...testCase, text: line };
}
