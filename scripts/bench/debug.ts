// What the debugging entry points cost. Each installs signal handlers, so each gets its own process.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { runScript } from "../../test/support/child.ts";
import { root } from "../../test/support/compile.ts";
import { options } from "./options.ts";
import { figure, printTable, verdict } from "./report.ts";
import { addedMilliseconds, firstCallFrom } from "./start_up.ts";

const GOAL_NS = 50_000;
/** Two copies of the same code differ by about this much. */
const NOISE = 1.05;

function probe(entry) {
  const script = join(root, "scripts", "bench", "debug_probe.ts");
  const args = [entry, ...options.quick ? ["--quick"] : []];
  const { status, stdout, stderr } = runScript(script, { args, denoFlags: ["-A"] });
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

function printCalls() {
  const rows = Object.entries(probe("crashes")).map(([name, [plain, crashes, again]]) => [
    name,
    `${figure(plain)} ns`,
    `${(crashes / plain).toFixed(2)}×`,
    `${(again / plain).toFixed(2)}×`,
    verdict(crashes < Math.max(plain, again) * NOISE),
  ]);
  printTable(["call", "plain", "tsdc/debug/crashes", "plain again", "no cost"], rows);
  const checked = Object.entries(probe("checks"))
    .map(([name, time]) => [name, `${figure(time / 1000)} µs`, verdict(time < GOAL_NS)]);
  printTable(["call", "tsdc/debug", "under 50 µs"], checked);
}

function printStartUp() {
  const entries = { "tsdc/debug/crashes": "crashes", "tsdc/debug": "index" };
  const [plain, ...others] = addedMilliseconds([
    firstCallFrom(root),
    ...Object.values(entries).map((name) =>
      `import "${pathToFileURL(join(root, "dist", "debug", `${name}.js`))}";${firstCallFrom(root)}`
    ),
  ]);
  const rows = Object.keys(entries).map((name, at) => [name, `${figure(others[at] - plain)} ms`]);
  printTable(["import", "adds to start-up"], rows);
}

export function printDebugCosts() {
  printCalls();
  if (!options.quick) printStartUp();
}
