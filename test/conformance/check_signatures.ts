/** Compiles the other side of a set of signatures, and drives each one. */

import { seeded } from "../support/random.ts";
import { casesSource } from "./c_cases.ts";
import { type Case, describeCase, type Direction } from "./case.ts";
import { signatureDisagreement } from "./disagreements.ts";
import { driveCall, driveCallback, type Manner } from "./drive.ts";
import { driveRest } from "./drive_rest.ts";
import { Outcome } from "./outcome.ts";
import { openTapeLibrary } from "./tape_library.ts";
import type { Toolchain } from "./toolchain.ts";

/** Compilers slow down on larger files. */
const CASES_PER_LIBRARY = 500;

export interface SignatureSet {
  cases: Iterable<Case>;
  direction: Direction;
  /** How many cases to run, not counting those that a rule leaves out. All, if absent. */
  count?: number;
  manner?: Manner;
  /** Seeds the values. */
  seed?: number;
  /** Hears of each case before it runs, which finds one that crashes. */
  trace?: (description: string) => void;
}

export async function checkSignatures(toolchain: Toolchain, set: SignatureSet): Promise<Outcome> {
  const { direction, count = Infinity, manner = "plain", seed = 1, trace } = set;
  const outcome = new Outcome();
  const ruleFor = (testCase: Case) => signatureDisagreement(testCase, direction, toolchain);
  const cases = outcome.admit(set.cases, count, ruleFor);
  const driverOf = ({ rest }: Case) =>
    direction === "call" ? driveCall : rest ? driveRest : driveCallback;
  const shared = { manner, target: toolchain.target, random: seeded(seed) };

  // Methods are C++, whose empty aggregates are not C's, so the two never share a file.
  for (const method of [false, true]) {
    const waiting = cases.filter((testCase) => testCase.method === method);
    while (waiting.length > 0) {
      const batch = waiting.splice(0, CASES_PER_LIBRARY);
      const { source, language } = casesSource(batch, direction);
      using library = openTapeLibrary(toolchain.build(source, language));
      for (const [index, testCase] of batch.entries()) {
        const description = describeCase(testCase);
        const name = `case_${index}`;
        trace?.(description);
        await outcome.record(
          description,
          () => driverOf(testCase)({ ...shared, testCase, library, name }),
        );
      }
    }
  }
  return outcome;
}
