/** Generated functions that read C bytes as a JS value. The value shares no memory with them. */
import type { Target } from "../target.ts";
import { cachedByType } from "../types/cache.ts";
import { type Aggregate, type ArrayOf, type CType, holdsValue } from "../types/ctype.ts";
import { layoutOf, type PlacedMember } from "../types/layout.ts";
import { BitFieldCodec } from "./bit_field.ts";
import { bytesOf } from "./bytes.ts";
import { loadScalar } from "./scalar.ts";
import { Source } from "./source.ts";
import { utf8Decoder } from "./text.ts";
import { UnionValue } from "./union_value.ts";

export type Decoder = (view: DataView, offset: number) => unknown;

/** An expression for the value at `offset` in the view `m`. */
export function decodeValue(source: Source, type: CType, offset: string): string {
  if (type.kind === "scalar") return loadScalar(source, type, offset);
  return `${source.use(decoderOf(type, source.target))}(m,${offset})`;
}

function decodeMember(source: Source, { type, offset, bit }: PlacedMember): string {
  if (type.kind !== "bits") return decodeValue(source, type, `o+${offset}`);
  return `${source.use(new BitFieldCodec(type, bit, source.target))}.decode(m,o+${offset})`;
}

function compile(target: Target, body: (source: Source) => string): Decoder {
  const source = new Source(target);
  return source.compile("m,o", body(source));
}

function structBody(source: Source, type: Aggregate): string {
  const members = layoutOf(type, source.target).members.filter(holdsValue);
  if (type.inline) return `return[${members.map((member) => decodeMember(source, member))}]`;
  const fields = members.map((member) => [source.use(member.name), decodeMember(source, member)]);
  // Only a literal makes a name such as "__proto__" an own property. Assignments are the rule, as
  // V8 gives up on a literal with computed keys once a member changes from integer to fraction.
  if (members.some(({ name }) => name in Object.prototype)) {
    return `return{${fields.map(([key, value]) => `[${key}]:${value}`)}}`;
  }
  return `const r={};${fields.map(([key, value]) => `r[${key}]=${value};`).join("")}return r`;
}

function arrayBody(source: Source, { element, length }: ArrayOf): string {
  const value = decodeValue(source, element, `o+i*${layoutOf(element, source.target).size}`);
  return `const a=[];for(let i=0;i<${length};i++)a.push(${value});return a`;
}

function textDecoder(length: number): Decoder {
  return (view, offset) => {
    const field = bytesOf(view, offset, length);
    const end = field.indexOf(0);
    return utf8Decoder.decode(end < 0 ? field : field.subarray(0, end));
  };
}

function unionDecoder(type: Aggregate, target: Target): Decoder {
  const { size, members } = layoutOf(type, target);
  return UnionValue.decoder(
    type,
    size,
    members.filter(holdsValue),
    (member) => compile(target, (source) => `return ${decodeMember(source, member)}`),
  );
}

function refuseClass(): never {
  throw new TypeError("a C++ object has no JS value; pass its address to its methods");
}

export const decoderOf: (type: CType, target: Target) => Decoder = cachedByType((type, target) => {
  if (type.conversion && type.kind !== "scalar") {
    const { plain, fromC } = type.conversion;
    const decode = decoderOf(plain, target);
    return fromC ? (view, offset) => fromC(decode(view, offset) as never) : decode;
  }
  switch (type.kind) {
    case "scalar":
      return compile(target, (source) => `return ${loadScalar(source, type, "o")}`);
    case "array":
      return type.text
        ? textDecoder(type.length)
        : compile(target, (source) => arrayBody(source, type));
    case "struct":
      return compile(target, (source) => structBody(source, type));
    case "union":
      return unionDecoder(type, target);
    case "wide":
      return type.decoder(target);
    case "class":
      return refuseClass;
  }
});
