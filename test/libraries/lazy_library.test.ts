import assert from "node:assert/strict";
import { test } from "node:test";
import {
  free,
  func,
  lazyLibrary,
  LoadError,
  read,
  SymbolError,
  UnsupportedError,
} from "../../mod.ts";
import { modUrl, runScript } from "../support/child.ts";
import { compileSource } from "../support/compile.ts";
import { cpu, os, scaled, testIf } from "../support/host.ts";

const path = compileSource(`#include <errno.h>
  int level = 3;
  const char banner[] = "hello";
  int add(int a, int b) { errno = b; return a + b + level - 3; }`);
const declareAdd = (library) => library.func("add", () => func(["i", "i"], "i"));

test("a lazy library loads, describes and looks up nothing until it is used", () => {
  const library = lazyLibrary("no_such_library");
  const unused = library.func("unused", assert.fail);
  const add = declareAdd(library);
  assert.throws(() => add(1, 2), LoadError);
  assert.equal(library.open(path), library.open());
  assert.equal(add(1, 2), 3);
  assert.deepEqual([add, unused, undefined].map(library.has), [true, false, false]);
  assert.throws(() => library.open(path), /already loaded/);
  assert.throws(() => library.func("ad", () => func([], "v"))(), SymbolError);
  free(library.open());
  assert.throws(() => add(1, 2), /was freed/);
});

test("a lazy function checks its arguments, cold and hot", () => {
  const add = declareAdd(lazyLibrary(path));
  for (const count of [1, scaled(100_000)]) {
    assert.throws(() => add(1, 2, 3), /expected 2 arguments, got 3/);
    assert.throws(() => add(1, 0.5), RangeError);
    for (let index = 0; index < count; index++) assert.equal(add(index, 1), index + 1);
  }
});

test("a lazy function has async and errno forms", async () => {
  const library = lazyLibrary(path);
  const add = declareAdd(library);
  const { value, errno } = await library.bind(add, { async: true, errno: true })(1, 9);
  assert.deepEqual([value, errno], [10, 9]);
  assert.throws(() => library.bind(() => {}, {}), /a function that this library exports/);
  assert.throws(() => library.bind(add, { erno: true }), /unknown option/);
});

test("a lazy variable reads and writes, and an unsized one is its address", () => {
  const library = lazyLibrary(path);
  const level = library.variable("level", "i");
  level.value = 4;
  assert.deepEqual([read(level.pointer, "i"), declareAdd(library)(0, 0)], [4, 1]);
  level.value = 3;
  const banner = library.variable("banner", "Z", { unsized: true });
  assert.equal(banner.value, "hello");
  assert.throws(() => banner.value = "other", TypeError);
  assert.throws(() => library.variable("none", "i").value, SymbolError);
});

test("a lazy library is for its targets alone, unless it is for any", () => {
  const host = `${os}-${cpu}`;
  const other = os === "linux" ? "darwin-x64" : "linux-x64";
  assert.equal(lazyLibrary(path, { targets: [other, host] }).target, host);
  assert.equal(lazyLibrary(path, { targets: [other], anyTarget: true }).target, other);
  assert.throws(() => lazyLibrary(path, { targets: [other] }), UnsupportedError);
});

testIf(os !== "windows", "Windows has no dlerror", "a lazy dlerror keeps its message", () => {
  const { stdout, stderr } = runScript(`import { func, lazyLibrary } from "${modUrl}";
    const libc = lazyLibrary("c");
    const dlopen = libc.func("dlopen", () => func(["Z", "i"], "p"));
    const dlerror = libc.func("dlerror", () => func([], "Z"));
    dlopen("no_such_library", 1);
    console.log(dlerror());`);
  assert.match(stdout, /no_such_library/, stderr);
});

test("declarations share one describe, which is passed the detail of each", () => {
  const library = lazyLibrary("c");
  const describe = (code) => func([code], code);
  assert.equal(library.func("abs", describe, "i")(-7), 7);
  assert.equal(library.func("llabs", describe, "l")(-7), 7n);
  assert.equal(library.inline("half", describe, (x) => x / 2, "d")(7), 3.5);
});
