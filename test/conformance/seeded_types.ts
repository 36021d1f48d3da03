/** Seeded C types, weighted towards those that conventions and layouts treat specially. */

import {
  type Aggregate,
  type BitField,
  type CType,
  scalar,
  type ScalarCode,
} from "../../src/types/ctype.ts";
import { seeded } from "../support/random.ts";
import type { Value } from "./case.ts";
import type { Numbers } from "./seeded_numbers.ts";

export type Random = ReturnType<typeof seeded>;

export const ALL_SCALARS = "BcCsSiIjJlLfdpZ";

/** `long` counts as 32 bits, so that the same types compile on Windows. */
const BIT_FIELD_WIDTHS = { B: 1, c: 8, C: 8, s: 16, S: 16, i: 32, I: 32, j: 32, l: 64, L: 64 };

/** Like floats make homogeneous aggregates; narrow members make odd sizes. */
const PALETTES = [ALL_SCALARS, ALL_SCALARS, "f", "d", "fd", "ffi", "fdcl", "cCBs", "cCsSif"];

export interface Style {
  /** Inline aggregates have no bit-fields, packing or alignment. */
  inline: boolean;
  codes: string;
  /** C++ gives an empty aggregate a byte, so its cases have none. */
  empties: boolean;
  maxMembers: number;
  /** The chance that a member is a bit-field. */
  bitFields: number;
  /** Types beyond the signature's characters, which then are most of the members. */
  numbers?: readonly Value[];
}

export function seededScalar(random: Random, codes: string) {
  return scalar(random.pick(codes) as ScalarCode);
}

export function seededStyle(random: Random, fixed: Partial<Style> = {}): Style {
  const inline = fixed.inline ?? random.chance(0.4);
  return {
    inline,
    codes: random.pick(PALETTES),
    empties: true,
    maxMembers: random.pick([1, 2, 2, 3, 3, 4, 5]),
    bitFields: inline ? 0 : random.pick([0, 0, 0, 0.15, 0.6]),
    ...fixed,
  };
}

function seededBitField(random: Random, mayBeZero: boolean): BitField {
  const base = seededScalar(random, Object.keys(BIT_FIELD_WIDTHS).join(""));
  const most = BIT_FIELD_WIDTHS[base.code];
  const width = random.pick([1, most, random.between(1, most), random.between(1, most)]);
  return { kind: "bits", base, width: mayBeZero && random.chance(0.15) ? 0 : width };
}

function seededMember(random: Random, style: Style, depth: number): CType {
  const nests = random.chance(0.25 / depth);
  let type: CType = nests
    ? seededAggregate(random, style, depth + 1)
    : style.numbers && random.chance(0.7)
    ? random.pick(style.numbers)
    : seededScalar(random, style.codes);
  for (let chance = 0.15; random.chance(chance); chance /= 2) {
    type = { kind: "array", element: type, length: random.pick([1, 2, 2, 3, 3, 4, 7]) };
  }
  return type;
}

export function seededAggregate(random: Random, style: Style, depth = 1): Aggregate {
  const { inline, empties, maxMembers, bitFields } = style;
  const empty = empties && random.chance(depth === 1 ? 0.02 : 0.1);
  const members = Array.from({ length: empty ? 0 : random.between(1, maxMembers) }, (_, index) => ({
    name: inline ? index : `m${index}`,
    type: random.chance(bitFields)
      ? seededBitField(random, index > 0)
      : seededMember(random, style, depth),
  }));
  return {
    kind: random.chance(0.25) ? "union" : "struct",
    members,
    inline,
    pack: !inline && random.chance(0.2) ? random.pick([1, 1, 1, 2, 4, 8]) : undefined,
    align: !inline && random.chance(0.12) ? random.pick([2, 4, 8, 16, 16, 16, 32, 64]) : undefined,
  };
}

/** Endless types for layout checks. They hold no string, whose bytes are an address. */
export function* seededLayouts(seed: number, numbers?: Numbers): Generator<Aggregate> {
  const random = seeded(seed);
  while (true) {
    const inline = random.chance(0.1);
    const style = seededStyle(random, {
      inline,
      codes: ALL_SCALARS.replace("Z", ""),
      maxMembers: random.pick([3, 5, 8]),
      bitFields: inline ? 0 : random.pick([0, 0.3, 0.6, 0.9]),
      numbers: numbers && !inline && random.chance(0.25) ? random.pick(numbers) : undefined,
    });
    yield seededAggregate(random, style);
  }
}
