import { spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { mkdirSync, unlinkSync, writeFileSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { root } from "./compile.ts";
import { runtime } from "./host.ts";

/** What a script given as text imports: `import { load } from "${modUrl}"`. */
export const modUrl = pathToFileURL(join(root, "mod.ts")).href;

/** Starts this runtime. Under qemu the executable cannot start itself, so a launcher is named. */
export const runtimeCommand = process.env.TSDC_TEST_RUNTIME ?? process.execPath;

const HANG_LIMIT_MS = 180_000;

/**
 * Runs a script, given as an absolute path or as TypeScript text, in a fresh process of this
 * runtime. `status` is null if a signal ended it.
 */
export function runScript(
  script: string,
  { args = [] as string[], denoFlags = ["--allow-ffi"], env = {}, cwd = root } = {},
) {
  const isText = !isAbsolute(script) || !/^[^\n]*\.m?[jt]s$/.test(script);
  const folder = join(root, ".cache", "scripts");
  const path = isText ? join(folder, `${randomUUID()}.ts`) : script;
  if (isText) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(path, script);
  }
  // Deno grants everything to a child of its own that is given no permission flag at all.
  const permissions = denoFlags.length > 0 ? denoFlags : ["--deny-net"];
  const flags = runtime === "deno" ? ["--quiet", "--no-prompt", ...permissions] : [];
  const run = spawnSync(runtimeCommand, ["run", ...flags, path, ...args], {
    cwd,
    env: { ...process.env, NO_COLOR: "1", ...env },
    encoding: "utf8",
    maxBuffer: 2 ** 26,
    timeout: HANG_LIMIT_MS,
  });
  if (isText) unlinkSync(path);
  if (run.error) throw new Error(`${runtime} did not finish: ${run.error}\n${run.stderr}`);
  const text = (output: string) => output.replaceAll("\r\n", "\n");
  return { status: run.status, stdout: text(run.stdout), stderr: text(run.stderr) };
}
