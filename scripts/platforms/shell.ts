// Running commands, and keeping what they build under .cache/platforms.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { root } from "../../test/support/compile.ts";

export const cache = join(root, ".cache", "platforms");

/** Gives a command's status and its two outputs as one text. Past `timeout` it is killed. */
export function attempt(
  command: string,
  args: string[],
  { env = {}, cwd = root, timeout = 0 } = {},
) {
  return new Promise<{ status: number | null; output: string }>((resolve, reject) => {
    const child = spawn(command, args, {
      cwd,
      env: { ...process.env, NO_COLOR: "1", ...env },
      stdio: ["ignore", "pipe", "pipe"],
    });
    let output = "";
    const finish = (status: number | null) => {
      clearTimeout(timer);
      resolve({ status, output });
    };
    const timer = timeout === 0 ? undefined : setTimeout(() => {
      child.kill("SIGKILL");
      output += `\nKilled after ${timeout / 1000} s.\n`;
      finish(null);
    }, timeout);
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text) => output += text);
    }
    child.on("error", reject).on("close", finish);
    // Wine's services inherit the pipes, and keep them open while any Windows program runs.
    child.on("exit", (status) => setTimeout(finish, 1000, status));
  });
}

/** Gives a command's output, or throws it if the command fails. */
export async function run(command: string, args: string[], options = {}): Promise<string> {
  const { status, output } = await attempt(command, args, options);
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed:\n${output}`);
  return output;
}

const folders = new Map<string, Promise<string>>();

/** A folder in the cache, filled by `build` unless an earlier run finished doing so. */
export function cached(name: string, build: (folder: string) => Promise<unknown>): Promise<string> {
  const folder = join(cache, name);
  const marker = join(folder, ".complete");
  const fill = async () => {
    if (existsSync(marker)) return folder;
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    await build(folder);
    writeFileSync(marker, "");
    return folder;
  };
  if (!folders.has(name)) folders.set(name, fill());
  return folders.get(name)!;
}

/** A name for `cached` that changes with one of this folder's C files, so an edit takes effect. */
export function nameWithSource(name: string, file: string): string {
  const source = readFileSync(join(import.meta.dirname!, file));
  return `${name}-${createHash("sha256").update(source).digest("hex").slice(0, 8)}`;
}

export const launcherPath = (name: string) => join(cache, "bin", name);

/** Writes a shell script that sets `env` and runs `command` with its own arguments added. */
export function writeLauncher(name: string, command: string[], env: Record<string, string> = {}) {
  const quote = (word: string) => `'${word.replaceAll("'", `'\\''`)}'`;
  const exports = Object.entries(env).map(([key, value]) => `export ${key}=${quote(value)}\n`);
  const script = `#!/bin/sh\n${exports.join("")}exec ${command.map(quote).join(" ")} "$@"\n`;
  const path = launcherPath(name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, script, { mode: 0o755 });
  renameSync(`${path}.${process.pid}`, path);
  return path;
}
