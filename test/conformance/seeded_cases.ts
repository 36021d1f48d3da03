/** Endless seeded signatures. */

import { type Target, targetNamed } from "../../src/target.ts";
import { scalar } from "../../src/types/ctype.ts";
import { layoutOf } from "../../src/types/layout.ts";
import { seeded } from "../support/random.ts";
import { type Case, type Direction, type Mode, type Value, variadicPart } from "./case.ts";
import { withUnusualMembers } from "./seeded_members.ts";
import { type Numbers, numbersFor } from "./seeded_numbers.ts";
import {
  ALL_SCALARS,
  type Random,
  seededAggregate,
  seededScalar,
  seededStyle,
} from "./seeded_types.ts";

/**
 * `members` adds unusual members, `numbers` the types that have no character, and `variadics` hides
 * the variadic types from tsdc.
 */
export type Family = "scalars" | "aggregates" | "methods" | "members" | "numbers" | "variadics";

/** Runs of one class use up its registers; narrow ones then meet on the stack. */
const RUNS = [ALL_SCALARS, "fd", "iIlLpjZ", "BcCsSi"];

/** Sizes only steer the draw. One fixed target keeps a seed's cases the same on every host. */
const SIZING_TARGET = targetNamed("linux-x64");

/** How many of a family's values come from `numbersFor`. */
const NUMBER_CHANCES = { numbers: 0.85, variadics: 0.35, methods: 0.25 };

function seededValue(random: Random, family: Family, groups: Numbers): Value {
  const numbers = random.chance(NUMBER_CHANCES[family] ?? 0) ? random.pick(groups) : undefined;
  if (numbers && random.chance(0.5)) return random.pick(numbers);
  const limit = random.pick(
    numbers ? [16, 16, 32, 64, 64, 512] : [8, 16, 16, 16, 16, 32, 32, 32, 32, 512],
  );
  const fixed = { empties: family !== "methods", ...numbers && { numbers, inline: false } };
  while (true) {
    const type = family === "members"
      ? withUnusualMembers(random, seededAggregate(random, seededStyle(random, { inline: false })))
      : seededAggregate(random, seededStyle(random, fixed));
    if (layoutOf(type, SIZING_TARGET).size <= limit) return type;
  }
}

function seededCase(random: Random, family: Family, mode: Mode, groups: Numbers): Case {
  const mixed = (chance: number) =>
    family !== "scalars" && random.chance(chance)
      ? seededValue(random, family, groups)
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
    ...(family === "numbers" || family === "variadics" ? [mixed(0.9)] : []),
  ];
  const variadic = parameters.length > 0 && (family === "variadics" || random.chance(0.3));
  const mostFixed = family === "variadics" && random.chance(0.6)
    ? Math.min(3, parameters.length)
    : parameters.length;
  return {
    mode,
    method,
    parameters,
    fixedCount: variadic ? random.between(1, mostFixed) : undefined,
    result: random.chance(0.06) ? undefined : mixed(0.7),
  };
}

function hideRest(random: Random, testCase: Case, direction: Direction): Case {
  if (direction === "call") return { ...testCase, rest: "open" };
  const count = variadicPart(testCase).length;
  const rest = random.pick(["open", "va_list"]);
  const skipped = rest === "va_list" && random.chance(0.5) ? random.between(0, count) : undefined;
  const handedOnAt = random.chance(0.5) ? random.between(skipped ?? 0, count) : undefined;
  return { ...testCase, rest, skipped, handedOnAt };
}

export function* seededCases(
  seed: number,
  family: Family,
  mode: Mode,
  direction: Direction,
  target: Target,
): Generator<Case> {
  const random = seeded(seed);
  const groups = numbersFor(target);
  while (true) {
    const testCase = seededCase(random, family, mode, groups);
    yield family === "variadics" ? hideRest(random, testCase, direction) : testCase;
  }
}
