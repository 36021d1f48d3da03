/** Endless seeded signatures. */

import { targetNamed } from "../../src/target.ts";
import { scalar } from "../../src/types/ctype.ts";
import { layoutOf } from "../../src/types/layout.ts";
import { seeded } from "../support/random.ts";
import type { Case, Mode, Value } from "./case.ts";
import {
  ALL_SCALARS,
  type Random,
  seededAggregate,
  seededScalar,
  seededStyle,
} from "./seeded_types.ts";

export type Family = "scalars" | "aggregates" | "methods";

/** Runs of one class use up its registers; narrow ones then meet on the stack. */
const RUNS = [ALL_SCALARS, "fd", "iIlLpjZ", "BcCsSi"];

/** Sizes only steer the draw. One fixed target keeps a seed's cases the same on every host. */
const SIZING_TARGET = targetNamed("linux-x64");

function seededValue(random: Random, family: Family): Value {
  const limit = random.pick([8, 16, 16, 16, 16, 32, 32, 32, 32, 512]);
  while (true) {
    const type = seededAggregate(random, seededStyle(random, { empties: family !== "methods" }));
    if (layoutOf(type, SIZING_TARGET).size <= limit) return type;
  }
}

function seededCase(random: Random, family: Family, mode: Mode): Case {
  const mixed = (chance: number) =>
    family !== "scalars" && random.chance(chance)
      ? seededValue(random, family)
      : seededScalar(random, ALL_SCALARS);
  const run = () => {
    const codes = random.pick(RUNS);
    return Array.from({ length: random.between(3, 9) }, () => seededScalar(random, codes));
  };
  const method = family === "methods";
  const parameters = [
    ...(method ? [scalar("p")] : []),
    ...Array.from({ length: random.pick([0, 0, 1, 1, 2]) }, run).flat(),
    ...Array.from({ length: random.below(family === "scalars" ? 14 : 7) }, () => mixed(0.55)),
  ];
  const variadic = parameters.length > 0 && random.chance(0.3);
  return {
    mode,
    method,
    parameters,
    fixedCount: variadic ? random.between(1, parameters.length) : undefined,
    result: random.chance(0.06) ? undefined : mixed(0.7),
  };
}

export function* seededCases(seed: number, family: Family, mode: Mode): Generator<Case> {
  const random = seeded(seed);
  while (true) yield seededCase(random, family, mode);
}
