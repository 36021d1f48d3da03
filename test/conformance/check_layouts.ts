/** Compares seeded layouts with the compiler's: sizes, offsets, and the bytes of a value. */

import { alignof, call, offsetof, read, sizeof, write } from "../../mod.ts";
import type { Aggregate } from "../../src/types/ctype.ts";
import { seeded } from "../support/random.ts";
import { cMemberName, Declarations, fillFromTape } from "./c_types.ts";
import { declare, spellType } from "./case.ts";
import { layoutDisagreement } from "./disagreements.ts";
import { Outcome } from "./outcome.ts";
import { numbersFor } from "./seeded_numbers.ts";
import { seededLayouts } from "./seeded_types.ts";
import { openTapeLibrary } from "./tape_library.ts";
import type { Toolchain } from "./toolchain.ts";
import { difference, Tape } from "./values.ts";

function addressable({ members }: Aggregate) {
  return members.filter((member) => member.type.kind !== "bits");
}

/** Checks the measures on the tape, then fills a zeroed value and copies out what fits. */
function layoutFunction(type: Aggregate, index: number, types: Declarations): string {
  const name = types.nameOf(type);
  const offsets = addressable(type).map((m) => `__builtin_offsetof(${name}, ${cMemberName(m)})`);
  const measures = [`sizeof(${name})`, `_Alignof(${name})`, ...offsets];
  return `void layout_${index}(void *out, word room) {
  static ${name} v;
  ${measures.map((measure) => `check_word(${measure});`).join(" ")}
  ${fillFromTape(type, "v")}
  __builtin_memcpy(out, &v, room < sizeof v ? room : sizeof v);
}`;
}

function hex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(" ");
}

export async function checkLayouts(toolchain: Toolchain, seed: number, count: number) {
  const outcome = new Outcome();
  const layouts = outcome.admit(
    seededLayouts(seed, numbersFor(toolchain.target)),
    count,
    (t) => layoutDisagreement(t, toolchain),
  );
  const types = new Declarations();
  const functions = layouts.map((type, index) => layoutFunction(type, index, types));
  using library = openTapeLibrary(toolchain.build([types, ...functions].join("\n"), "c"));
  const random = seeded(seed);

  for (const [index, type] of layouts.entries()) {
    await outcome.record(spellType(type), () => {
      const declared = declare(type);
      const tape = new Tape(random, toolchain.target);
      tape.push(sizeof(declared), "sizeof");
      tape.push(alignof(declared), "alignof");
      for (const { name } of addressable(type)) {
        tape.push(offsetof(declared, name), `offsetof ${name}`);
      }
      const value = tape.draw(type, "value");
      const [theirs, ours] = [0, 1].map(() => new Uint8Array(sizeof(declared)));
      library.load(tape);
      call(library.find(`layout_${index}`), "pL)v", theirs, theirs.length);
      write(ours, declared, value);
      const sameBytes = hex(ours) === hex(theirs);
      return library.verdict(tape) ?? difference(value, read(theirs, declared), "value") ??
        (sameBytes ? undefined : `bytes: C wrote ${hex(theirs)}, tsdc wrote ${hex(ours)}`);
    });
  }
  return outcome;
}
