/** Seeded values: as JS passes them, and as words on the tape that C checks them against. */

import type { Target } from "../../src/target.ts";
import {
  type BitField,
  type CType,
  holdsValue,
  type Scalar,
  scalar,
  type Wide,
} from "../../src/types/ctype.ts";
import type { Random } from "./seeded_types.ts";

/** `strings` in abi_tape.c has the same texts. */
const STRINGS = [null, "", "a", "plain text", "grüße", "€ 😀"];

const EDGE_REALS = [0, -0, 1, -1, Infinity, -Infinity, NaN, 2 ** -149, 2 ** -1074, 3.4e38, 1.7e308];
const CANONICAL_NAN = 0x7ff8000000000000n;
const real = new Float64Array(1);
const realBits = new BigUint64Array(real.buffer);

const BITS = { B: 1, c: 8, s: 16, i: 32, l: 64, p: 64 };

export function show(value): string {
  if (typeof value === "bigint") return `${value}n`;
  if (Object.is(value, -0)) return "-0";
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}

function memberPath(path: string, name: string | number): string {
  return typeof name === "number" ? `${path}[${name}]` : `${path}.${name}`;
}

/** Draws values in the order that the generated C visits them. */
export class Tape {
  readonly random: Random;
  readonly target: Target;
  readonly words: bigint[] = [];
  readonly #labels: { path: string; code: string }[] = [];

  constructor(random: Random, target: Target) {
    this.random = random;
    this.target = target;
  }

  push(word: bigint | number, path: string, code = "L"): void {
    this.words.push(BigInt.asUintN(64, BigInt(word)));
    this.#labels.push({ path, code });
  }

  /** Has C meet the words from `start` up to `end` once more. */
  repeat(start: number, end: number): void {
    this.#labels.push(
      ...this.#labels.slice(start, end).map(({ path, code }) => ({
        path: `${path}, handed on`,
        code,
      })),
    );
    this.words.push(...this.words.slice(start, end));
  }

  /** Says what C found in place of the word at `index`. */
  explain(index: number, got: bigint): string {
    const { path, code } = this.#labels[index];
    const read = (word: bigint) => {
      realBits[0] = word;
      if (code === "Z") return word < STRINGS.length ? show(STRINGS[Number(word)]) : "other text";
      const value = "fd".includes(code) ? show(real[0]) : BigInt.asIntN(64, word);
      return `${value} (0x${word.toString(16)})`;
    };
    return `${path}: tsdc had ${read(this.words[index])}, C had ${read(got)}`;
  }

  draw(type: CType | BitField, path: string) {
    if (type.kind === "scalar") return this.#scalar(type, path);
    if (type.kind === "wide") return this.#wide(type, path);
    if (type.kind === "bits") return this.#integer(type.base, path, type.width);
    if (type.kind === "class") throw new TypeError("the runner generates no classes");
    if (type.kind === "array") {
      return Array.from(
        { length: type.length },
        (_, i) => this.draw(type.element, `${path}[${i}]`),
      );
    }
    let members = type.members.filter(holdsValue);
    if (type.kind === "union" && members.length > 0) {
      const chosen = this.random.below(members.length);
      this.push(chosen, `${path}'s choice of member`);
      members = [members[chosen]];
    }
    const entries = members.flatMap(({ name, type, anonymous }) =>
      anonymous
        ? Object.entries(this.draw(type, path))
        : [[name, this.draw(type, memberPath(path, name))]]
    );
    return type.kind === "struct" && type.inline
      ? entries.map(([, value]) => value)
      : Object.fromEntries(entries);
  }

  #wide({ name }: Wide, path: string) {
    if (name === "long double") {
      const value = this.#scalar(scalar("d"), path);
      this.push(0, `whether ${path} has more digits`);
      return value;
    }
    const low = this.#integer(scalar("L"), `${path}'s low half`);
    return this.#integer(scalar(name === "__int128" ? "l" : "L"), `${path}'s high half`) << 64n |
      low;
  }

  #scalar(type: Scalar, path: string) {
    const { random } = this;
    if (type.code === "Z") {
      const index = random.below(STRINGS.length);
      this.push(index, path, "Z");
      return STRINGS[index];
    }
    if (type.code !== "f" && type.code !== "d") return this.#integer(type, path);
    const drawn = random.chance(0.15)
      ? random.pick(EDGE_REALS)
      : (random.word() - 2 ** 31) / (random.word() + 1) * 2 ** random.between(-20, 20);
    const value = real[0] = type.code === "f" ? Math.fround(drawn) : drawn;
    this.push(Number.isNaN(value) ? CANONICAL_NAN : realBits[0], path, type.code);
    return value;
  }

  #integer({ code }: Scalar, path: string, width?: number) {
    const { random } = this;
    const long = this.target.os === "windows" ? 32 : 64;
    width ??= BITS[code] ?? BITS[code.toLowerCase()] ?? long;
    const top = 1n << BigInt(width - 1);
    const pattern = random.chance(0.25)
      ? random.pick([0n, 1n, -1n, top, top - 1n, 0xffffffff80000001n, 2n ** 53n + 1n])
      : BigInt(random.word()) << 32n | BigInt(random.word());
    const value = ("csijl".includes(code) ? BigInt.asIntN : BigInt.asUintN)(width, pattern);
    this.push(value, path, code);
    if (code === "B") return value === 1n;
    if (code === "p") return value === 0n ? null : value;
    return "jJlL".includes(code) ? value : Number(value);
  }
}

/** The first place where a value from C is not the one drawn. A union shows its drawn member. */
export function difference(expected, got, path: string): string | undefined {
  if (expected === null || typeof expected !== "object") {
    if (Object.is(expected, got)) return undefined;
    return `${path}: C had ${show(expected)}, tsdc had ${show(got)}`;
  }
  const isArray = Array.isArray(expected);
  if (got === null || typeof got !== "object" || isArray && got.length !== expected.length) {
    const shape = isArray ? `${expected.length} elements` : "an aggregate";
    return `${path}: C had ${shape}, tsdc had ${show(got)}`;
  }
  for (const key of Object.keys(expected)) {
    const name = /^\d/.test(key) ? Number(key) : key;
    const found = difference(expected[key], got[key], memberPath(path, name));
    if (found) return found;
  }
}
