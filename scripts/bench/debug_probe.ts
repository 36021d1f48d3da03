// Times some calls with "crashes" or "checks" turned on, and prints nanoseconds as JSON.
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { root } from "../../test/support/compile.ts";
import { collectGarbage } from "../../test/support/host.ts";
import { temporaryFolder } from "../../test/support/temporary.ts";
import { loop, race } from "./measure.ts";
import { options, words } from "./options.ts";
import { path } from "./subject.ts";

const BODIES = {
  "two integers": "r = add(i & 7, 2);",
  "a short string": 'r = length_of("a short string");',
  "a Ref that exists": "square_into(i & 7, out); r = out.value;",
  "a new Ref": 'const cell = ref("i"); square_into(i & 7, cell); r = cell.value;',
  "a JS function as a parameter": "r = apply(sum, i & 7, 2);",
};

/** Imports a fresh copy of the built package, since an entry point changes the copy that it is in. */
async function scopeOfCopy(entry?) {
  const folder = temporaryFolder();
  cpSync(join(root, "dist"), join(folder, "dist"), { recursive: true });
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  const importFile = (file) => import(pathToFileURL(join(folder, "dist", file)).href);
  if (entry) await importFile(`debug/${entry}.js`);
  const { dlopen, func, ref } = await importFile("index.js");
  const { symbols } = dlopen(path, {
    add: "ii)i",
    length_of: "Z)i",
    square_into: "ip)v",
    apply: func([func(["i", "i"], "i"), "i", "i"], "i"),
  });
  return { ...symbols, ref, out: ref("i"), sum: (a, b) => a + b };
}

/** Copies with and without the reporter take turns. A second set without it shows the noise. */
async function timeCrashes() {
  // Where the JIT happens to put a copy's code changes its speed, so each time is the best of these.
  const COPIES = 3;
  const entries = [undefined, "crashes", undefined];
  const scopes = [];
  for (let copy = 0; copy < COPIES; copy++) {
    for (const entry of entries) scopes.push(await scopeOfCopy(entry));
  }
  const times = {};
  for (const [name, body] of Object.entries(BODIES)) {
    const contenders = { ...scopes.map((scope) => loop(scope, body)) };
    const all = Object.values(await race({ name, contenders }));
    times[name] = entries.map((_, set) =>
      Math.min(...all.filter((_, index) => index % entries.length === set))
    );
  }
  return times;
}

/**
 * One long loop would discard most stacks unformatted, and run out of guard pages for its Refs. So
 * the event loop turns often, and a round includes the finalizers that take the pages back.
 */
async function timeChecks() {
  const [ROUNDS, TURNS, CALLS, TURN_NS] = [options.quick ? 10 : 30, 5, 200, 2e6];
  const scope = await scopeOfCopy("index");
  const times = {};
  for (const [name, body] of Object.entries(BODIES)) {
    const run = loop(scope, body);
    // Quick calls get more to a turn, so that the turn itself is not what is timed.
    const { quickest } = await race({ name, count: CALLS, contenders: { quickest: run } });
    const calls = Math.max(CALLS, Math.ceil(TURN_NS / quickest));
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++) {
      collectGarbage();
      const start = performance.now();
      for (let turn = 0; turn < TURNS; turn++) {
        await setImmediate();
        run(calls);
      }
      await setImmediate();
      rounds.push((performance.now() - start) * 1e6 / (TURNS * calls));
    }
    // The first round has no finalizers to run.
    times[name] = Math.min(...rounds.slice(1));
  }
  return times;
}

console.log(JSON.stringify(await (words[0] === "crashes" ? timeCrashes() : timeChecks())));
