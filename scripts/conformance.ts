// Checks tsdc's calls, callbacks and layouts against C compilers. See USAGE.
import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";
import { targetNamed, TARGETS } from "../src/target.ts";
import type { Direction } from "../test/conformance/case.ts";
import { checkLayouts } from "../test/conformance/check_layouts.ts";
import { checkSignatures, type SignatureSet } from "../test/conformance/check_signatures.ts";
import { checkTargetLayouts } from "../test/conformance/check_target_layouts.ts";
import type { Outcome } from "../test/conformance/outcome.ts";
import { listedCases, seededSets } from "../test/conformance/sets.ts";
import {
  describeToolchain,
  foreignToolchain,
  HOST,
  hostToolchain,
  type Toolchain,
} from "../test/conformance/toolchain.ts";
import { root } from "../test/support/compile.ts";

const USAGE = `usage: conformance.ts [options]

  --count N       N seeded signatures in each set, and N seeded layouts
  --seed S        the seed of signatures and values (default 1)
  --file PATH     the signatures in a file, one a line, as calls and as callbacks
  --lists         dyncall's four lists, if ../shared/dyncall-suites is there
  --full          --count 2000 --lists with gcc and clang; other targets' layouts and x86-64 calls
  --compiler NAME a C compiler to check against; may be repeated (default: CC, or cc)
  --target NAME   another system's convention, as clang compiles it; needs Linux on the same CPU
  --mingw         with a Windows --target, clang's MinGW dialect in place of its MSVC one
  --only TEXT     only the sets whose title holds the text; may be repeated
  --trace         print each signature before it runs, to find one that crashes`;

const LISTS = join(root, "..", "shared", "dyncall-suites");
const LIST_NAMES = ["call_suite", "call_suite_aggrs", "callback_suite", "callback_suite_aggrs"];

function refuse(problem: string): never {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function orRefuse<T>(attempt: () => T): T {
  try {
    return attempt();
  } catch (error) {
    refuse((error as Error).message);
  }
}

function parseOptions() {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const texts = { ...text, multiple: true } as const;
  const valued = {
    count: text,
    seed: text,
    target: text,
    only: texts,
    file: texts,
    compiler: texts,
  };
  const options = { ...valued, lists: flag, full: flag, mingw: flag, trace: flag };
  return orRefuse(() => parseArgs({ args: process.argv.slice(2), options }).values);
}

function wholeNumber(name: string, text: string): number {
  return /^\d+$/.test(text) ? Number(text) : refuse(`--${name} takes a whole number, not ${text}`);
}

const options = parseOptions();
const seed = wholeNumber("seed", options.seed ?? "1");
const count = wholeNumber("count", options.count ?? (options.full ? "2000" : "0"));
const target = orRefuse(() => targetNamed(options.target ?? HOST.name));
const trace = options.trace ? console.error : undefined;
if (target !== HOST && options.compiler) refuse("--target always compiles with clang");
if (options.mingw && (target === HOST || target.os !== "windows")) {
  refuse("--mingw needs a Windows --target");
}
const msvc = target.os === "windows" && !options.mingw;
if (!count && !options.lists && !options.file) refuse("nothing to check");

function fileSet(path: string, direction: Direction): [string, SignatureSet] {
  const cases = orRefuse(() => listedCases(readFileSync(path, "utf8")));
  return [`${basename(path)}, ${direction}s`, { cases, direction }];
}

const fileSets = (options.file ?? []).flatMap((path) => [
  fileSet(path, "call"),
  fileSet(path, "callback"),
]);
if (options.lists || options.full) {
  if (!existsSync(LISTS)) console.log(`dyncall's lists: not run, as there is no ${LISTS}`);
  for (const name of existsSync(LISTS) ? LIST_NAMES : []) {
    fileSets.push(fileSet(join(LISTS, `${name}.txt`), name.split("_")[0] as Direction));
  }
}

const outcomes: Outcome[] = [];

async function run(title: string, check: () => Promise<Outcome>): Promise<void> {
  if (options.only?.every((text) => !title.includes(text))) return;
  const outcome = await check();
  outcomes.push(outcome);
  console.log(outcome.report(title));
}

async function runSets(toolchain: Toolchain, sets: [string, SignatureSet][]): Promise<void> {
  for (const [title, set] of sets) {
    const check = () => checkSignatures(toolchain, { ...set, seed, trace });
    await run(`${describeToolchain(toolchain)}, ${title}`, check);
  }
}

const sets = [...fileSets, ...count ? seededSets(target, seed, count) : []];
if (target === HOST) {
  for (const compiler of options.compiler ?? (options.full ? ["gcc", "clang"] : [""])) {
    const toolchain = hostToolchain(compiler);
    await runSets(toolchain, sets);
    const layouts = () => checkLayouts(toolchain, seed, count);
    if (count) await run(`${describeToolchain(toolchain)}, layouts`, layouts);
  }
} else {
  await runSets(orRefuse(() => foreignToolchain(target, msvc)), sets);
}
// `ms_abi` has neither MSVC's layouts nor its methods.
if (options.full && target === HOST && HOST.name === "linux-x64") {
  const windows = targetNamed("windows-x64");
  await runSets(foreignToolchain(windows), seededSets(windows, seed, Math.ceil(count / 4)));
  // macOS departs from Linux only for some members and vectors.
  const darwin = targetNamed("darwin-x64");
  const departures = seededSets(darwin, seed, Math.ceil(count / 4))
    .filter(([title]) => /^(members|numbers), call/.test(title));
  await runSets(foreignToolchain(darwin), departures);
}
for (const other of count ? TARGETS : []) {
  if (other === HOST || !options.full && other !== target) continue;
  // Windows has two dialects, and on arm64 MinGW's compiler is clang.
  const dialects = other.os !== "windows" ? [false] : options.full ? [true, false] : [msvc];
  for (const asMsvc of dialects) {
    const title = `${other.name}, ${
      other.os === "windows" && !asMsvc ? "MinGW " : ""
    }clang, layouts`;
    await run(title, () => checkTargetLayouts(other, seed, count, asMsvc));
  }
}

const passed = outcomes.reduce((sum, outcome) => sum + outcome.passed, 0);
const total = outcomes.reduce((sum, outcome) => sum + outcome.total, 0);
if (options.only && outcomes.length === 0) {
  refuse(`no set's title holds "${options.only.join('" or "')}"`);
}
console.log(`in all: ${passed} of ${total}`);
if (passed < total) process.exitCode = 1;
