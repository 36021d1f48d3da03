// What a run of `deno run --watch` meets: a library that something else left loaded.
import assert from "node:assert/strict";
import { copyFileSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { bind, call, dlopen, find, load } from "../../mod.ts";
import { system } from "../../src/os/current.ts";
import { compileSource } from "../support/compile.ts";
import { musl, os, testIf } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { temporaryFolder } from "../support/temporary.ts";

const test = (title, body) => testIf(os === "linux", "it relies on Linux's loaders", title, body);
const build = (start, path) =>
  copyFileSync(compileSource(`static int n = ${start}; int next(void) { return n++; }`), path);

/** A library that has counted to 11, and that no `Library` has open. */
function leftOver() {
  const path = join(temporaryFolder(), "counter.so");
  build(10, path);
  const { loader } = system();
  call(loader.symbol(loader.open(path, {}), "next"), ")i");
  return path;
}

test("a library that was left loaded is the same one, whether or not its file is still there", () => {
  const [kept, deleted] = [leftOver(), leftOver()];
  unlinkSync(deleted);
  // musl knows a library only by its file.
  for (const path of musl ? [kept] : [kept, deleted]) {
    assert.equal(dlopen(path, { next: ")i" }).symbols.next(), 11);
  }
});

test("one that was rebuilt since gives the new code, cold and hot, under its plain path", () => {
  const path = leftOver();
  unlinkSync(path);
  build(1000, path);
  const library = load(path);
  assert.equal(library.path, path);
  const next = bind(find(library, "next"), ")i");
  assert.equal(next(), 1000);
  coldAndHot(() => assert.equal(next() + 1, call(find(load(path), "next"), ")i")), () => next());
  assert.throws(() => find(library, "absent"), (error) => !error.message.includes("/./"));
});
