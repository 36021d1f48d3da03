// Runs each `$ tsdc …` line of the command line's page and compares what follows it.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { runScript } from "../support/child.ts";
import { root } from "../support/compile.ts";
import { cpu, hasLibrary, os, testIf } from "../support/host.ts";

const page = readFileSync(join(root, "docs", "command-line.md"), "utf8").replaceAll("\r\n", "\n");
const samples = [...page.matchAll(/^\$ tsdc (.*)\n([^]*?)(?=^\$ |^```)/gm)];

function requirementOf([command, , symbol]) {
  if (command === "syscall") return [os === "linux" && cpu === "x64", "the number is linux-x64's"];
  if (command === "symbols") return [os === "linux" && hasLibrary("z"), "needs zlib as a file"];
  return [!symbol?.includes("printf") || os !== "windows", "the UCRT exports no printf"];
}

test("the page has a sample of every command", () => {
  const commands = new Set(samples.map(([, line]) => line.split(" ")[0]));
  assert.deepEqual([...commands].sort(), ["call", "explain", "symbols", "syscall"]);
});

for (const [, line, shown] of samples) {
  const args = Array.from(line.matchAll(/'([^']*)'|\S+/g), ([word, quoted]) => quoted ?? word);
  const [holds, reason] = requirementOf(args);
  testIf(holds, reason, `tsdc ${line} prints what the page shows`, () => {
    const { stdout, stderr } = runScript(join(root, "cli.ts"), { args });
    const [start, rest] = shown.split("…\n");
    assert.equal((stdout + stderr).slice(0, rest === undefined ? Infinity : start.length), start);
  });
}
