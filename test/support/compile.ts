import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { cpu, os } from "./host.ts";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const libraryExtension = { linux: ".so", darwin: ".dylib", windows: ".dll" }[os];
const cache = join(root, ".cache", "fixtures");

function defaultCompiler(language: string): string {
  if (language === "c") return process.env.CC ?? (os === "windows" ? "gcc" : "cc");
  return process.env.CXX ?? (os === "windows" ? "g++" : "c++");
}

/** Makes every OS export all symbols and need no compiler's run-time library beside the file. */
function platformFlags(library: string): string[] {
  if (os === "windows") return ["-static", "-Wl,--export-all-symbols"];
  if (os === "linux") return ["-fPIC"];
  return ["-undefined", "dynamic_lookup", "-install_name", library];
}

/**
 * Compiles C or C++ text to a shared library, once for each distinct input, and gives its path.
 * `name` is the file's name without its extension; each library has a folder of its own.
 */
export function compileSource(
  source: string,
  { language = "c", compiler = "", flags = [] as string[], name = "" } = {},
): string {
  // An emulated platform names its own cross compilers for "gcc" and "clang".
  compiler = process.env[`TSDC_TEST_${compiler.toUpperCase()}`] ?? compiler;
  compiler ||= defaultCompiler(language);
  const inputs = JSON.stringify([source, language, compiler, flags, name, os, cpu]);
  const key = createHash("sha256").update(inputs).digest("hex").slice(0, 20);
  const file = (name || key) + libraryExtension;
  const library = join(cache, key, file);
  if (existsSync(library)) return library;

  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(join(cache, "draft-"));
  const input = join(draft, language === "c" ? "source.c" : "source.cpp");
  writeFileSync(input, source);
  const common = ["-shared", "-O1", "-pthread", ...platformFlags(library)];
  const args = [...common, input, "-o", join(draft, file), ...flags];
  const run = spawnSync(compiler, args, { encoding: "utf8", maxBuffer: 2 ** 26 });
  if (run.status !== 0) throw new Error(`${compiler} failed: ${run.error ?? run.stderr}`);
  try {
    renameSync(draft, join(cache, key));
  } catch (error) {
    // Another process may have built the same library first.
    if (!existsSync(library)) throw error;
  }
  return library;
}

/** Compiles a file in test/fixtures. */
export function compileFixture(name: string, options = {}): string {
  const source = readFileSync(join(root, "test", "fixtures", name), "utf8");
  return compileSource(source, { language: name.endsWith(".cpp") ? "c++" : "c", ...options });
}

/** A copy of a fixture's library that no other test has open. */
export function privateCopy(fixture = "values.c", name = `copy${libraryExtension}`): string {
  const library = compileFixture(fixture);
  const path = join(mkdtempSync(join(cache, "copy-")), name);
  copyFileSync(library, path);
  return path;
}
