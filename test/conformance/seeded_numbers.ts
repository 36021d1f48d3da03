/** The types that have no signature character, in the groups that seeded aggregates draw from. */

import { char, complex, int128, longDouble, uint128, vector } from "../../mod.ts";
import type { Target } from "../../src/target.ts";
import { scalar } from "../../src/types/ctype.ts";
import type { Value } from "./case.ts";
import { HOST } from "./toolchain.ts";

export type Numbers = readonly (readonly Value[])[];

const LANE_BYTES = { c: 1, C: 1, s: 2, S: 2, i: 4, I: 4, l: 8, L: 8, f: 4, d: 8 };

const vectorsOf = (bytes: number) =>
  Object.entries(LANE_BYTES).map(([lane, size]) => vector(lane, bytes / size));

/** The types in a group make homogeneous aggregates, or share eightbytes. */
export function numbersFor(target: Target): Numbers {
  const [short, long] = [8, 16].map(vectorsOf);
  return [
    [longDouble],
    [longDouble, complex(longDouble)],
    // `char` is the host's.
    [int128, uint128, ...target === HOST ? [char] : []],
    [complex("f"), complex("f"), scalar("f")],
    [complex("d"), complex("d"), scalar("d"), longDouble],
    [...short, scalar("d")],
    long,
    [longDouble, int128, complex("f"), complex("d"), vector("f", 2), vector("f", 4)],
  ];
}
