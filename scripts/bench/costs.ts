import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { runScript } from "../../test/support/child.ts";
import { root } from "../../test/support/compile.ts";
import { figure, printTable, verdict } from "./report.ts";

/** Less than this is the collector's own swing. */
const FLAT_MIB = 8;

function output(script, ...args) {
  const { status, stdout, stderr } = runScript(script, { args, denoFlags: ["-A"] });
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

const probe = (...args) => output(join(root, "scripts", "bench", "probe.ts"), ...args);
const bestOf = (count, measure) => Math.min(...Array.from({ length: count }, measure));

function startUp() {
  const script = `const start = performance.now();
    const { call, find, load } = await import("${pathToFileURL(join(root, "dist", "index.js"))}");
    if (call(find(load("m"), "pow"), "dd)d", 2, 10) !== 1024) throw new Error("wrong result");
    console.log(JSON.stringify(performance.now() - start));`;
  const ms = bestOf(15, () => output(script));
  return [
    "import and first call, built package",
    `${figure(ms)} ms`,
    "under 15 ms",
    verdict(ms < 15),
  ];
}

function largeTable() {
  const [ours, theirs] = ["tsdc", "raw"].map((who) => bestOf(7, () => probe("dlopen", who)));
  return [
    "dlopen of 1,000 symbols, one call",
    `${figure(ours)} ms; raw ${figure(theirs)} ms`,
    "no slower",
    verdict(ours <= theirs),
  ];
}

function manySignatures() {
  const [small, large] = ["10000", "100000"].map((count) => probe("signatures", count));
  const [time, memory] = [large.ms / small.ms, large.mib / small.mib];
  return [
    [
      "10,000 signatures bound and called",
      `${figure(small.mib)} MiB, ${figure(small.ms)} ms`,
      "under 64 MiB",
      verdict(small.mib < 64),
    ],
    [
      "100,000 against 10,000",
      `${figure(time)}× time, ${figure(memory)}× memory`,
      "at most 15×",
      verdict(Math.max(time, memory) <= 15),
    ],
  ];
}

function flat(name, mib) {
  return [name, `${mib.toFixed(1)} MiB more`, `under ${FLAT_MIB} MiB`, verdict(mib < FLAT_MIB)];
}

export function printCosts() {
  const [worst, mib] = Object.entries(probe("calls")).sort((a, b) => b[1] - a[1])[0];
  printTable(["cost", "measured", "goal", ""], [
    startUp(),
    largeTable(),
    ...manySignatures(),
    flat("call with a second 50,000 new signatures", probe("everNew")),
    flat("a million callbacks made and freed", probe("callbacks")),
    flat(`ten million calls of each kind; most: ${worst}`, mib),
  ]);
}
