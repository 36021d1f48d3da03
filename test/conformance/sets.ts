/** The sets of signatures that the tests and the command line run. */

import type { Target } from "../../src/target.ts";
import { scaled } from "../support/host.ts";
import { type Case, type Mode, parseCase } from "./case.ts";
import type { SignatureSet } from "./check_signatures.ts";
import type { Manner } from "./drive.ts";
import { type Family, seededCases } from "./seeded_cases.ts";
import { HOST } from "./toolchain.ts";

export function listedCases(text: string): Case[] {
  return text.split("\n").map((line) => line.trim()).filter(Boolean).map((line) => parseCase(line));
}

/** Titled sets: `count` signatures in each main one, and a fraction of it in each sample. */
export function seededSets(target: Target, seed: number, count: number): [string, SignatureSet][] {
  const share = (divisor: number) => Math.ceil(count / divisor);
  const sets: [string, SignatureSet][] = [];
  const add = (family: Family, mode: Mode, counts: number[], manner: Manner = "plain") => {
    (["call", "callback"] as const).forEach((direction, index) => {
      const title = [family, mode, `${manner === "plain" ? "" : `${manner} `}${direction}s`];
      const stream = seed * 1000 + sets.length;
      const cases = {
        [Symbol.iterator]: () => seededCases(stream, family, mode, direction, target),
      };
      const set = { cases, direction, manner, count: counts[index] };
      sets.push([title.filter(Boolean).join(", "), set]);
    });
  };

  add("scalars", "", [count, share(4)]);
  add("aggregates", "", [count, count]);
  add("methods", "", [share(10), share(10)]);
  add("aggregates", "", [share(20), share(20)], "async");
  add("aggregates", "", [scaled(share(400)), scaled(share(400))], "hot");
  add("members", "", [share(8), share(8)]);
  add("numbers", "", [count, count]);
  add("variadics", "", [share(8), share(3)]);
  for (const family of ["numbers", "variadics"] as const) {
    add(family, "", [share(40), share(40)], "async");
  }
  if (target === HOST && target.cpu === "x64") {
    const [own, other] = target.os === "windows" ? ["_w", "_v"] as const : ["_v", "_w"] as const;
    add("aggregates", other, [count, share(2)]);
    add("aggregates", other, [share(40), share(40)], "async");
    add("members", other, [share(40), share(40)]);
    add("numbers", other, [share(8), share(8)]);
    add("variadics", other, [share(20), share(8)]);
    add("variadics", other, [share(100), share(100)], "async");
    add("aggregates", own, [share(40), share(40)]);
  }
  // These take seconds each, and the types' own tests have hot calls.
  if (count >= 2000) {
    for (const family of ["numbers", "variadics"] as const) add(family, "", [1, 1], "hot");
  }
  return sets;
}
