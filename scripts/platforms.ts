// Sets up and runs the platform matrix on a Debian x86-64 host. See docs/platforms.md.
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { installDebianPackages, unpackNpmPackage } from "./platforms/packages.ts";
import { prepareRow, type Row, ROWS } from "./platforms/rows.ts";
import { attempt, cache } from "./platforms/shell.ts";

const USAGE = `Usage: platforms.ts [row...]              run the checks of these rows, or of all
       platforms.ts --quick [row...]      the same rows, with fewer test files and signatures
       platforms.ts --exec row [arg...]   start a row's runtime with these arguments
Rows:  ${ROWS.map((row) => row.name).join(" ")}`;

/** CI runs the quick form, and must still have time to report a check that hangs. */
const HANG_LIMIT_MS = { quick: 900_000, whole: 1_800_000 };
const logs = join(cache, "logs");

function refuse(problem: string): never {
  console.error(`${problem}\n${USAGE}`);
  process.exit(2);
}

function rowNamed(name: string): Row {
  return ROWS.find((row) => row.name === name) ?? refuse(`There is no row named ${name}.`);
}

const secondsSince = (start: number) => `${Math.round((performance.now() - start) / 1000)} s`;

async function setUp(rows: Row[]) {
  await Promise.all([
    installDebianPackages([...new Set(rows.flatMap((row) => row.machine.debianPackages))]),
    ...rows.map((row) => unpackNpmPackage(row.spec)),
  ]);
  return await Promise.all(rows.map(async (row) => ({ ...row, ...await prepareRow(row) })));
}

/** Of a test run, the skips and the totals; of any other output, all. */
function summary(output: string): string[] {
  const lines = output.trimEnd().split(/\r?\n/);
  const totals = lines.filter((line) =>
    /^ *\d+ (pass|skip|fail)$|^ok \| \d+ passed|^ℹ (pass|skipped|fail) /.test(line)
  );
  if (totals.length === 0) return lines;
  const skips = lines.flatMap((line) =>
    line.match(/^(?:\(skip\) )?(.*\[skipped: .*\])/)?.[1] ?? []
  );
  return [...new Set(skips), totals.map((line) => line.trim()).join(", ")];
}

async function runCheck(row, title: string, args: string[], timeout: number): Promise<boolean> {
  const start = performance.now();
  const { status, output } = await attempt(row.launcher, args, { timeout });
  writeFileSync(join(logs, `${row.name} ${title}.log`.replace(/[ ,-]+/g, "-")), output);
  const passed = status === 0;
  console.log(`${passed ? "ok" : "FAILED"}  ${row.name}: ${title} (${secondsSince(start)})`);
  console.log(passed ? summary(output).map((line) => `      ${line}`).join("\n") : output);
  return passed;
}

async function runMatrix(rows: Row[], quick: boolean): Promise<number> {
  const start = performance.now();
  const prepared = await setUp(rows);
  console.log(`Set up in ${secondsSince(start)}. Whole logs go to ${logs}.`);
  for (const { name, divisor } of prepared.filter((row) => row.divisor > 1)) {
    console.log(
      `${name} is emulated: its test suite divides loop and seeded counts by ${divisor}.`,
    );
  }
  mkdirSync(logs, { recursive: true });

  const queue = prepared.flatMap((row) =>
    (quick ? row.quickChecks : row.checks).map(([title, args]) => ({ row, title, args }))
  );
  const total = queue.length;
  const timeout = HANG_LIMIT_MS[quick ? "quick" : "whole"];
  let passed = 0;
  await Promise.all(Array.from({ length: availableParallelism() }, async () => {
    for (let next; (next = queue.shift());) {
      if (await runCheck(next.row, next.title, next.args, timeout)) passed++;
    }
  }));
  console.log(`${passed} of ${total} checks passed in ${secondsSince(start)}.`);
  return passed === total ? 0 : 1;
}

async function execute([name, ...args]: string[]): Promise<number> {
  const [{ launcher }] = await setUp([rowNamed(name)]);
  return spawnSync(launcher, args, { stdio: "inherit" }).status ?? 1;
}

if (process.platform !== "linux" || process.arch !== "x64") {
  refuse("The matrix needs a Debian x86-64 host. Elsewhere, run the test suite itself.");
}
const args = process.argv.slice(2);
if (args[0] === "--exec") process.exit(await execute(args.slice(1)));
const names = args.filter((arg) => arg !== "--quick");
process.exit(
  await runMatrix(names.length > 0 ? names.map(rowNamed) : ROWS, names.length < args.length),
);
