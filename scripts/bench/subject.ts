// The library under test, and the runtime's own FFI in one spelling for all runtimes.
import { readFileSync } from "node:fs";
import process from "node:process";
import { compileSource } from "../../test/support/compile.ts";
import { runtime } from "../../test/support/host.ts";

export const path = compileSource(readFileSync(new URL("subject.c", import.meta.url), "utf8"), {
  flags: ["-O2"],
});

/** What differs between the runtimes' own FFIs. A type is given as Deno spells it. */
const RAW = {
  deno: () => ({
    define: (parameters, result, options) => ({ parameters, result, ...options }),
    open: (table) => Deno.dlopen(path, table),
    at(address, definition) {
      const pointer = new Deno.UnsafeFnPointer(Deno.UnsafePointer.create(address), definition);
      return (a, b) => pointer.call(a, b);
    },
    callback: (definition, fn) => new Deno.UnsafeCallback(definition, fn).pointer,
  }),
  bun: (ffi = process.getBuiltinModule("bun:ffi")) => ({
    define: (args, returns) => ({ args, returns }),
    open: (table) => ffi.dlopen(path, table),
    at: (address, definition) => ffi.CFunction({ ptr: Number(address), ...definition }),
    callback: (definition, fn) => new ffi.JSCallback(fn, definition).ptr,
  }),
  node: (ffi = process.getBuiltinModule("node:ffi")) => ({
    define: (parameters, result) => ({ arguments: parameters, return: result }),
    open: (table) => ({ symbols: ffi.dlopen(path, table).functions }),
    at: (address, definition) => ffi.dlopen(path).lib.toFunction(address, definition),
    callback: (definition, fn) => ffi.dlopen(path).lib.registerCallback(definition, fn),
  }),
}[runtime]();

/** `table` maps each name to `[parameters, result, options]`. */
export const rawTable = (table) =>
  Object.fromEntries(Object.entries(table).map(([name, types]) => [name, RAW.define(...types)]));

export const rawOpen = RAW.open;

export const raw = (name, ...definition) => rawOpen(rawTable({ [name]: definition })).symbols[name];

/** These two are for `int (int, int)`. A callback may leave the arguments unread. */
export const rawByAddress = (address) => RAW.at(address, RAW.define(["i32", "i32"], "i32"));
export const rawCallback = (fn) =>
  RAW.callback(RAW.define(Array(fn.length).fill("i32"), "i32"), fn);
