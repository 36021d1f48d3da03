import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));
const cache = join(root, ".cache", "fixtures");

/** Compiles C or C++ text to a shared library, once for each distinct input, and gives its path. */
export function compileSource(source, { language = "c", compiler = "", flags = [] } = {}) {
  compiler ||= language === "c" ? process.env.CC ?? "cc" : process.env.CXX ?? "c++";
  const key = createHash("sha256").update(JSON.stringify([source, compiler, flags])).digest("hex");
  const library = join(cache, `${key.slice(0, 20)}.so`);
  if (existsSync(library)) return library;
  mkdirSync(cache, { recursive: true });
  const draft = `${library}.${process.pid}`;
  const file = `${draft}.${language === "c" ? "c" : "cpp"}`;
  writeFileSync(file, source);
  const args = ["-shared", "-fPIC", "-O1", "-pthread", file, "-o", draft, ...flags];
  const run = spawnSync(compiler, args, { encoding: "utf8" });
  if (run.status !== 0) throw new Error(`${compiler} failed: ${run.error ?? run.stderr}`);
  renameSync(draft, library);
  return library;
}

/** Compiles a file in test/fixtures. */
export function compileFixture(name, options = {}) {
  const source = readFileSync(join(root, "test", "fixtures", name), "utf8");
  return compileSource(source, { language: name.endsWith(".cpp") ? "c++" : "c", ...options });
}
