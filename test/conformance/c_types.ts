/** C declarations for types, and statements that fill or check a value member by member. */

import {
  type Aggregate,
  type BitField,
  C_NAMES,
  type CType,
  holdsValue,
  isFloat,
  type Member,
  type Scalar,
} from "../../src/types/ctype.ts";

/** Valid C and C++. It includes no header, so it compiles for a target without its SDK. */
const PRELUDE = `
#ifndef __cplusplus
#define bool _Bool
#endif
typedef unsigned long long word;
word next_word(void);
double next_real(void);
const char *next_text(void);
void check_word(word);
void check_real(double);
void check_text(const char *);
`;

export function cMemberName({ name }: Member): string {
  return typeof name === "number" ? `m${name}` : name;
}

/** Names aggregates and collects their definitions. */
export class Declarations {
  readonly #names = new Map<Aggregate, string>();
  readonly #lines = [PRELUDE];

  nameOf(type: Scalar | Aggregate | undefined): string {
    if (!type) return "void";
    if (type.kind === "scalar") return C_NAMES[type.code];
    return this.#names.get(type) ?? this.#define(type);
  }

  toString(): string {
    return this.#lines.join("\n");
  }

  #define(type: Aggregate): string {
    const members = type.members.map((member) => this.#member(member.type, cMemberName(member)));
    const name = `${type.kind} T${this.#names.size}`;
    const aligned = type.align ? ` __attribute__((aligned(${type.align})))` : "";
    const definition = `${name} { ${members.join(" ")} }${aligned};`;
    this.#lines.push(
      type.pack ? `#pragma pack(push, ${type.pack})\n${definition}\n#pragma pack(pop)` : definition,
    );
    this.#names.set(type, name);
    return name;
  }

  #member(type: CType | BitField, declarator: string): string {
    if (type.kind === "array") return this.#member(type.element, `${declarator}[${type.length}]`);
    if (type.kind !== "bits") return `${this.nameOf(type as Scalar | Aggregate)} ${declarator};`;
    return `${this.nameOf(type.base)} ${type.width > 0 ? declarator : ""}: ${type.width};`;
  }
}

type Leaf = (type: Scalar, place: string) => string;

function eachLeaf(type: CType | BitField, place: string, leaf: Leaf, depth = 0): string {
  if (type.kind === "scalar") return leaf(type, place);
  if (type.kind === "bits") return leaf(type.base, place);
  if (type.kind === "class") throw new TypeError("the runner generates no classes");
  if (type.kind === "array") {
    const i = `i${depth}`;
    const body = eachLeaf(type.element, `${place}[${i}]`, leaf, depth + 1);
    return `for (int ${i} = 0; ${i} < ${type.length}; ${i}++) { ${body} }`;
  }
  const members = type.members.filter(holdsValue).map((member) =>
    eachLeaf(member.type, `${place}.${cMemberName(member)}`, leaf, depth)
  );
  if (type.kind === "struct" || members.length === 0) return members.join(" ");
  const cases = members.map((body, index) => `case ${index}: ${body} break;`);
  return `switch (next_word()) { ${cases.join(" ")} }`;
}

function tapeKind(type: Scalar): string {
  return isFloat(type) ? "real" : type.code === "Z" ? "text" : "word";
}

export function fillFromTape(type: CType, place: string): string {
  const fill: Leaf = (leaf, at) => `${at} = (${C_NAMES[leaf.code]})next_${tapeKind(leaf)}();`;
  return eachLeaf(type, place, fill);
}

export function checkAgainstTape(type: CType, place: string): string {
  const check: Leaf = (leaf, at) =>
    `check_${tapeKind(leaf)}(${leaf.code === "p" ? "(word)" : ""}${at});`;
  return eachLeaf(type, place, check);
}
