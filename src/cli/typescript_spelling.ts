/** Spells the type that `bind` infers, less the raw bytes that strings and aggregates also take. */

import type { ScalarCode } from "../types/ctype.ts";
import type { InlineSignature, InlineType } from "./inline_signature.ts";

const INTEGER = "number | bigint";

const INPUTS: Readonly<Partial<Record<ScalarCode, string>>> = {
  B: `boolean | ${INTEGER}`,
  c: `${INTEGER} | string`,
  C: `${INTEGER} | string`,
  f: "number",
  d: "number",
  p: "PointerLike",
  Z: "string | Pointer | null",
};

const OUTPUTS: Readonly<Partial<Record<ScalarCode, string>>> = {
  B: "boolean",
  j: "bigint",
  J: "bigint",
  l: "bigint",
  L: "bigint",
  p: "Pointer | null",
  Z: "string | null",
};

function input(type: InlineType): string {
  if (type.kind === "scalar") return INPUTS[type.code] ?? INTEGER;
  if (type.kind === "array") return `Array<${input(type.element)}>`;
  const members = type.members.map((member) => input(member.type));
  if (type.kind === "struct") return `[${members.join(", ")}]`;
  return members.map((member, index) => `{ ${index}: ${member} }`).join(" | ") || "{}";
}

function output(type: InlineType): string {
  if (type.kind === "scalar") return OUTPUTS[type.code] ?? "number";
  if (type.kind === "array") return `Array<${output(type.element)}>`;
  const members = type.members.map((member) => output(member.type));
  if (type.kind === "struct") return `[${members.join(", ")}]`;
  return `{${members.map((member, index) => ` readonly ${index}: ${member}`).join(";")} }`;
}

export function functionType({ parameters, result }: InlineSignature): string {
  const list = parameters.map((type, index) => `a${index + 1}: ${input(type)}`);
  return `(${list.join(", ")}) => ${result ? output(result) : "undefined"}`;
}
