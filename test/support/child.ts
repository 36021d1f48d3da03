import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { FROM_SOURCE } from "../../scripts/node26/path.ts";
import { root } from "./compile.ts";
import { debugging, emulator, runtime, soaked } from "./host.ts";
import { temporaryFolder } from "./temporary.ts";

/** What a script given as text imports: `import { load } from "${modUrl}"`. */
export const modUrl = pathToFileURL(join(root, "mod.ts")).href;

/** Starts this runtime. Under qemu the executable cannot start itself, so a launcher is named. */
const runtimeCommand = process.env.TSDC_TEST_RUNTIME ?? process.execPath;

const HANG_LIMIT_MS = soaked(1_200_000, 180_000);

const debugPath = join(root, "src", "debug", "mod.ts");
const DEBUG_PRELOAD = runtime === "node"
  ? `--import=${pathToFileURL(debugPath)}`
  : `--preload=${debugPath}`;
const LEAK_LIST = /\ntsdc: \d+ callbacks? w\w+ never freed\n(\n\d+ x .*\n( {4}.*\n)+)+/g;

/** Runs a fresh process of this runtime. `status` is null if a signal ended it. */
export function runRuntime(
  args: string[],
  { env = {}, cwd = root, timeout = HANG_LIMIT_MS, debug = debugging } = {},
) {
  // The preload follows the subcommand, or the flags with which Node can load it.
  const flagsAt = runtime === "node" ? FROM_SOURCE.length : 1;
  if (debug) args = args.toSpliced(flagsAt, 0, DEBUG_PRELOAD);
  const folder = temporaryFolder();
  // On a busy machine, Bun under Wine can lose what a child wrote to a pipe.
  const outputs = emulator === "wine" ? ["out", "err"].map((name) => join(folder, name)) : [];
  const descriptors = outputs.map((file) => openSync(file, "w"));
  const run = spawnSync(runtimeCommand, args, {
    cwd,
    env: { ...process.env, NO_COLOR: "1", ...env },
    stdio: ["pipe", descriptors[0] ?? "pipe", descriptors[1] ?? "pipe"],
    encoding: "utf8",
    maxBuffer: 2 ** 26,
    timeout,
  });
  for (const descriptor of descriptors) closeSync(descriptor);
  const [stdout, stderr] = [run.stdout, run.stderr].map((piped, index) =>
    (outputs[index] ? readFileSync(outputs[index], "utf8") : piped ?? "").replaceAll("\r\n", "\n")
  );
  if (run.error) throw new Error(`${runtime} did not finish: ${run.error}\n${stderr}`);
  // Few scripts free their callbacks, and the list of those is no alarm.
  const errors = debug ? stderr.replace(LEAK_LIST, "") : stderr;
  return { status: run.status, signal: run.signal, stdout, stderr: errors };
}

/** Writes a file in a folder of its own, or in the one given, and gives its path. */
export function writeScript(text: string, name = "script.ts", folder = temporaryFolder()): string {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** Runs a script, given as an absolute path or as TypeScript text, as `runRuntime` does. */
export function runScript(
  script: string,
  {
    args = [] as string[],
    denoFlags = ["--allow-ffi"],
    nodeFlags = [] as string[],
    env = {},
    cwd = root,
    timeout = HANG_LIMIT_MS,
    debug = debugging,
  } = {},
) {
  const isText = !isAbsolute(script) || !/^[^\n]*\.m?[jt]s$/.test(script);
  // Deno grants everything to a child of its own that is given no permission flag at all.
  const permissions = denoFlags.length > 0 ? denoFlags : ["--deny-net"];
  const start = {
    deno: ["run", "--quiet", "--no-prompt", ...permissions],
    bun: ["run"],
    node: [...FROM_SOURCE, ...nodeFlags],
  }[runtime];
  const path = isText ? writeScript(script) : script;
  return runRuntime([...start, path, ...args], { env, cwd, timeout, debug });
}

/** For a script that changes its process before tsdc sets itself up, which tsdc/debug does at once. */
export function runBareScript(script: string, options = {}) {
  return runScript(script, { ...options, debug: false });
}

/** Checks that a process printed just this, and ended well. */
export function assertPrinted({ status, stdout, stderr }, expected: string): void {
  assert.deepEqual({ status, stdout, stderr }, { status: 0, stdout: expected, stderr: "" });
}
