// The library under test, and the runtime's own FFI in one spelling for both runtimes.
import { readFileSync } from "node:fs";
import process from "node:process";
import { compileSource } from "../../test/support/compile.ts";
import { runtime } from "../../test/support/host.ts";

export const path = compileSource(readFileSync(new URL("subject.c", import.meta.url), "utf8"), {
  flags: ["-O2"],
});
export const isDeno = runtime === "deno";
export const bunFfi = isDeno ? undefined : process.getBuiltinModule("bun:ffi");

/** `table` maps each name to `[parameters, result, options]`. */
export function rawTable(table) {
  return Object.fromEntries(
    Object.entries(table).map((
      [name, [parameters, result, options]],
    ) => [
      name,
      isDeno ? { parameters, result, ...options } : { args: parameters, returns: result },
    ]),
  );
}

export const rawOpen = (table) => (isDeno ? Deno : bunFfi).dlopen(path, table);

export const raw = (name, ...definition) => rawOpen(rawTable({ [name]: definition })).symbols[name];
