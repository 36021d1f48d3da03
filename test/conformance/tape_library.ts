/** A loaded library of generated code, and its tape. */

import { bind, find, free, load } from "../../mod.ts";
import type { Tape } from "./values.ts";

export function openTapeLibrary(path: string) {
  const library = load(path);
  const tapeLoad = bind(find(library, "tape_load"), "pi)v");
  const tapeReport = bind(find(library, "tape_report"), "p)v");
  const report = new BigUint64Array(3);
  return {
    find: (name: string) => find(library, name),
    load: ({ words }: Tape) => tapeLoad(BigUint64Array.from(words), words.length),

    /** What C found wrong in `rounds` passes over the tape, if anything. */
    verdict(tape: Tape, rounds = 1): string | undefined {
      tapeReport(report);
      const [used, firstWrong, wrongValue] = report;
      const { length } = tape.words;
      if (firstWrong > 0n) return tape.explain((Number(firstWrong) - 1) % length, wrongValue);
      if (used !== BigInt(length * rounds)) return `C used ${used} of ${length * rounds} values`;
    },

    [Symbol.dispose]: () => free(library),
  };
}

export type TapeLibrary = ReturnType<typeof openTapeLibrary>;
