/** Generated functions that check a JS value and write it as C bytes. Padding becomes zero. */
import type { Target } from "../target.ts";
import { cachedByType } from "../types/cache.ts";
import type { Encoder } from "../types/conversion.ts";
import { type Aggregate, type ArrayOf, type CType, holdsValue } from "../types/ctype.ts";
import { type Layout, layoutOf, type PlacedMember, scalarSize } from "../types/layout.ts";
import { BitFieldCodec } from "./bit_field.ts";
import { bytesOf, clearBytes } from "./bytes.ts";
import { asBytes } from "./pointer.ts";
import { outOfRange, Refusal, showPath, wrongType } from "./refusal.ts";
import { acceptScalar, applyToC, naming, storeScalar } from "./scalar.ts";
import { Source } from "./source.ts";
import { checkCString, utf8Encoder } from "./text.ts";
import { UnionValue } from "./union_value.ts";

const PARAMETERS = "m,o,v,k";

/** A statement that encodes the variable `v` at `offset`, naming `step` in a refusal. */
export function encodeValue(
  source: Source,
  type: CType,
  offset: string,
  v: string,
  step: string,
): string {
  if (type.kind !== "scalar") {
    return naming(
      source,
      step,
      `${source.use(encoderOf(type, source.target))}(m,${offset},${v},k)`,
    );
  }
  const store = storeScalar(type, scalarSize(type, source.target), offset, "w");
  const how = { step, offset };
  return `{let u=${v};${applyToC(source, type, "u", how)}` +
    `const w=${acceptScalar(source, type, "u", how)};${store}}`;
}

function encodeMember(source: Source, { name, type, offset, bit }: PlacedMember): string {
  const key = typeof name === "number" ? `${name}` : source.use(name);
  const fetch = `x=v[${key}];`;
  if (type.kind !== "bits") return fetch + encodeValue(source, type, `o+${offset}`, "x", key);
  const codec = source.use(new BitFieldCodec(type, bit, source.target));
  return fetch + naming(source, key, `${codec}.encode(m,o+${offset},x)`);
}

function isList(value: unknown, length: number): boolean {
  return (Array.isArray(value) || ArrayBuffer.isView(value)) &&
    (value as unknown[]).length === length;
}

function refuseList(length: number, value: unknown): Refusal {
  const refuse = Array.isArray(value) || ArrayBuffer.isView(value) ? outOfRange : wrongType;
  return refuse(`an array of ${length}`, value);
}

function checkList(source: Source, length: number): string {
  return `if(!(Array.isArray(v)&&v.length===${length}||${source.use(isList)}(v,${length})))` +
    `throw ${source.use(refuseList)}(${length},v);`;
}

function storeExactBytes(view: DataView, offset: number, size: number, value: Uint8Array): void {
  if (asBytes(value)!.length !== size) throw outOfRange(`exactly ${size} bytes`, value);
  bytesOf(view, offset, size).set(value);
}

function takeExactBytes(source: Source, size: number): string {
  return `if(v instanceof Uint8Array)return ${source.use(storeExactBytes)}(m,o,${size},v);`;
}

/** Zeroes all that no whole member covers: padding, and the bytes that bit-fields share. */
function clearGaps(source: Source, { members, size }: Layout): string {
  let code = "";
  let end = 0;
  const clearUpTo = (offset: number): void => {
    if (offset > end) code += `${source.use(clearBytes)}(m,o+${end},${offset - end});`;
  };
  for (const { type, offset } of members) {
    if (type.kind === "bits") continue;
    clearUpTo(offset);
    end = offset + layoutOf(type, source.target).size;
  }
  clearUpTo(size);
  return code;
}

function structBody(source: Source, type: Aggregate): string {
  const layout = layoutOf(type, source.target);
  const check = type.inline
    ? checkList(source, type.members.length)
    : `if(typeof v!=="object"||v===null)throw ${source.use(wrongType)}("an object",v);`;
  const members = layout.members.filter(holdsValue).map((member) => encodeMember(source, member));
  return `${takeExactBytes(source, layout.size)}${check}${clearGaps(source, layout)}let x;${
    members.join("")
  }`;
}

/** The index of the one member that a union's value names, or -1 if the union has none. */
function chosenMember(indexes: ReadonlyMap<string, number>, value: object): number {
  const keys = Object.keys(value);
  if (indexes.size === 0 && keys.length === 0) return -1;
  const index = keys.length === 1 ? indexes.get(keys[0]) : undefined;
  if (index !== undefined) return index;
  const show = (names: string[]): string =>
    names.map((name) => /^\d+$/.test(name) ? name : showPath([name])).join(", ") || "none";
  const problem = `expected a union with one key of ${show([...indexes.keys()])}; got ${
    show(keys)
  }`;
  throw new Refusal(TypeError, problem);
}

function unionBody(source: Source, type: Aggregate): string {
  const { size, members: all } = layoutOf(type, source.target);
  const members = all.filter(holdsValue);
  const indexes = new Map(members.map(({ name }, index) => [String(name), index]));
  const cases = members.map((member, index) =>
    `case ${index}:${encodeMember(source, member)}break;`
  );
  return takeExactBytes(source, size) +
    `if(typeof v!=="object"||v===null)throw ${source.use(wrongType)}("an object with one key",v);` +
    `if(${source.use(UnionValue)}.store(${source.use(type)},${size},m,o,v))return;` +
    `${source.use(clearBytes)}(m,o,${size});let x;` +
    `switch(${source.use(chosenMember)}(${source.use(indexes)},v)){${cases.join("")}}`;
}

function arrayBody(source: Source, { element, length }: ArrayOf): string {
  const offset = `o+i*${layoutOf(element, source.target).size}`;
  return `${checkList(source, length)}for(let i=0;i<${length};i++){const x=v[i];` +
    `${encodeValue(source, element, offset, "x", "i")}}`;
}

function textEncoder(length: number): Encoder {
  return (view, offset, value) => {
    const field = bytesOf(view, offset, length).fill(0);
    if (value instanceof Uint8Array) {
      if (asBytes(value)!.length > length) throw outOfRange(`at most ${length} bytes`, value);
      return field.set(value);
    }
    if (typeof value !== "string") throw wrongType("a string or a Uint8Array", value);
    checkCString(value);
    if (utf8Encoder.encodeInto(value, field.subarray(0, -1)).read < value.length) {
      throw outOfRange(`a string of at most ${length - 1} bytes, to leave room for its NUL`, value);
    }
  };
}

function refuseClass(): never {
  throw new Refusal(TypeError, "a C++ object cannot be copied; have C++ construct it in place");
}

export const encoderOf: (type: CType, target: Target) => Encoder = cachedByType((type, target) => {
  const source = new Source(target);
  if (type.conversion && type.kind !== "scalar") {
    const { plain, toC } = type.conversion;
    const encode = encoderOf(plain, target);
    if (!toC) return encode;
    return (view, offset, value, keeper) =>
      encode(view, offset, toC(value, keeper, offset), keeper);
  }
  switch (type.kind) {
    case "scalar":
      return source.compile(PARAMETERS, encodeValue(source, type, "o", "v", "undefined"));
    case "array":
      return type.text
        ? textEncoder(type.length)
        : source.compile(PARAMETERS, arrayBody(source, type));
    case "struct":
      return source.compile(PARAMETERS, structBody(source, type));
    case "union":
      return source.compile(PARAMETERS, unionBody(source, type));
    case "wide":
      return type.encoder(target);
    case "class":
      return refuseClass;
  }
});
