// One measurement that needs a process of its own. It prints JSON.
import process from "node:process";
import { bind, call, dlopen, find, freeCallback, load, newCallback } from "../../mod.ts";
import { collectGarbage } from "../../test/support/host.ts";
import { numbered } from "./signatures.ts";
import { path, rawOpen, rawTable } from "./subject.ts";

async function residentMiB() {
  for (let pass = 0; pass < 3; pass++) {
    collectGarbage();
    await new Promise((resolve) => setTimeout(resolve, 300));
  }
  return process.memoryUsage().rss / 2 ** 20;
}

async function cost(work) {
  const before = await residentMiB();
  const start = performance.now();
  globalThis.kept = await work();
  const ms = performance.now() - start;
  return { ms, mib: await residentMiB() - before };
}

/** Growth over `count` operations, once `first` have let the heap settle. */
async function growth(run, count, first = Math.max(count / 5, 1_000_000)) {
  await run(first);
  return (await cost(() => run(count))).mib;
}

const same = find(load(path), "same");
const tableOf = (keys, entry) => Object.fromEntries(keys.map((key) => [key, entry]));

const PROBES = {
  signatures: (count, calls = "1") =>
    cost(() =>
      Array.from({ length: Number(count) }, (_, number) => {
        const { signature, args } = numbered(100_000 + number);
        const bound = bind(same, signature);
        for (let made = 0; made < Number(calls); made++) bound(...args);
        return bound;
      })
    ),

  everNew() {
    let number = 100_000;
    return growth(
      (count) => {
        for (const end = number + count; number < end; number++) {
          const { signature, args } = numbered(number);
          call(same, signature, ...args);
        }
      },
      50_000,
      50_000,
    );
  },

  callbacks: () =>
    growth((count) => {
      while (count--) freeCallback(newCallback("ii)i", (a, b) => a + b));
    }, 1_000_000),

  async owned() {
    const { ownHandles } = await import("./memory.ts");
    return growth(ownHandles, 1_000_000);
  },

  async calls() {
    const { callRows } = await import("./calls.ts");
    const { functionRows } = await import("./functions.ts");
    const { memoryRows } = await import("./memory.ts");
    const grown = {};
    for (const { name, contenders } of [...callRows(), ...functionRows(), ...memoryRows()]) {
      if (!/[KM]iB/.test(name)) grown[name] = await growth(contenders.tsdc, 10_000_000);
    }
    return grown;
  },

  dlopen(who, when) {
    const names = Array.from({ length: 1000 }, (_, index) => `f${1000 + index}`);
    const [open, table] = who === "tsdc"
      ? [(all) => dlopen(path, all), (keys) => tableOf(keys, "i)i")]
      : [rawOpen, (keys) => rawTable(tableOf(keys, [["i32"], "i32"]))];
    if (when === "second") open(table(["f1000"])).symbols.f1000(1);
    const definitions = table(names);
    const start = performance.now();
    if (open(definitions).symbols.f1999(1) !== 2000) throw new Error("wrong result");
    return performance.now() - start;
  },
};

const [name, ...args] = process.argv.slice(2);
console.log(JSON.stringify(await PROBES[name](...args)));
