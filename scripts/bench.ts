// Runs the benchmark on Deno, Bun and Node in turn. One argument picks rows by a regular expression,
// or is "costs" for start-up and memory alone, or "bindgen" for the generator. "against" and a
// commit compares this checkout with that one.
import { spawnSync } from "node:child_process";
import process from "node:process";

const main = ["scripts/bench/main.ts", ...process.argv.slice(2)];
const steps = [
  ["tsup", "--silent"],
  ["deno", "run", "-A", ...main],
  ["bun", ...main],
  ["deno", "run", "-A", "scripts/node26/run.ts", ...main],
];
for (const [command, ...args] of steps) {
  const { status } = spawnSync(command, args, { stdio: "inherit" });
  if (status !== 0) process.exit(1);
}
