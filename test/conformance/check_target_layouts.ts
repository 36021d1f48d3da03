/** Compares seeded layouts with clang's for any target, by its record dumps: nothing has to run. */

import { spawnSync } from "node:child_process";
import type { Target } from "../../src/target.ts";
import { type Aggregate, holdsValue, isAggregate } from "../../src/types/ctype.ts";
import { layoutOf } from "../../src/types/layout.ts";
import { Declarations } from "./c_types.ts";
import { partsOf, spellType } from "./case.ts";
import { layoutDisagreement } from "./disagreements.ts";
import { Outcome } from "./outcome.ts";
import { numbersFor } from "./seeded_numbers.ts";
import { seededLayouts } from "./seeded_types.ts";
import { clangTriple, longDoubleFlags } from "./toolchain.ts";

const RECORD = /Type: (\w+ T\d+)\s[^]*?\bSize:(\d+)[^]*?Alignment:(\d+)[^]*?Offsets: \[(.*)\]/g;

/** Each record's size, alignment and member offsets, all in bits. */
function clangLayouts(source: string, flags: string[]): Map<string, number[]> {
  const dump = ["-fsyntax-only", "-w", "-Xclang", "-fdump-record-layouts-simple"];
  const args = [...flags, ...dump, "-x", "c", "-"];
  const run = spawnSync("clang", args, { input: source, encoding: "utf8", maxBuffer: 2 ** 28 });
  if (run.status !== 0) throw new Error(`clang failed: ${run.error ?? run.stderr}`);
  return new Map(
    [...run.stdout.matchAll(RECORD)].map(([, name, size, align, offsets]) => [
      name,
      [size, align, ...offsets.match(/\d+/g) ?? []].map(Number),
    ]),
  );
}

function mismatch(type: Aggregate, target: Target, theirs: number[]): string | undefined {
  const { size, align, members } = layoutOf(type, target);
  const ours = [size * 8, align * 8, ...members.map(({ offset, bit }) => offset * 8 + bit)];
  const labels = ["size", "alignment", ...members.map((m) => holdsValue(m) && `offset ${m.name}`)];
  const at = labels.findIndex((label, index) => label && ours[index] !== theirs[index]);
  if (at < 0) return undefined;
  return `${labels[at]} of ${spellType(type)}: C had ${theirs[at]} bits, tsdc had ${ours[at]}`;
}

export async function checkTargetLayouts(
  target: Target,
  seed: number,
  count: number,
  msvc = target.os === "windows",
) {
  const outcome = new Outcome();
  const oracle = { target, family: "clang", msvc } as const;
  const layouts = outcome.admit(
    seededLayouts(seed, numbersFor(target)),
    count,
    (t) => layoutDisagreement(t, oracle),
  );
  const types = new Declarations();
  const uses = layouts.map((type, index) => `char use_${index}[sizeof(${types.nameOf(type)})];`);
  const flags = [`--target=${clangTriple(oracle)}`, ...longDoubleFlags(target)];
  const dumped = clangLayouts([types, ...uses].join("\n"), flags);
  for (const type of layouts) {
    await outcome.record(
      spellType(type),
      () =>
        partsOf(type).filter(isAggregate).filter((part) => !part.complex).reverse()
          .map((part) => mismatch(part, target, dumped.get(types.nameOf(part))!))
          .find(Boolean),
    );
  }
  return outcome;
}
