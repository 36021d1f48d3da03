import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import {
  alloc,
  allocString,
  bind,
  cast,
  constPointerTo,
  consumed,
  dlopen,
  find,
  func,
  lazyLibrary,
  load,
  newCallback,
  newThread,
  overlay,
  own,
  owned,
  pointerTo,
  read,
  ref,
  release,
  struct,
  tailCall,
} from "../../mod.ts";
import { compileSource } from "../support/compile.ts";
import { collectGarbage } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { routes } from "../support/routes.ts";

// These count and never free, so that freeing twice shows as a number and not as a crash.
const path = compileSource(`
  static int count;
  int cleared(void) { return count; }
  void clear(void *pointer) { count++; }
  void adopt(int key, void *pointer) { count++; }
  void *same(void *pointer) { return pointer; }
  void wait_for(void *held, volatile int *flag) { while (!*flag) {} }
`);
const library = load(path);
const bound = (name, signature, options?) => bind(find(library, name), signature, options);
const [cleared, clear] = [bound("cleared", ")i"), bound("clear", "p)v")];
const Pair = struct({ first: struct({ x: "i" }), second: struct({ x: "i" }) });
const memory = alloc(8);

function everyRoute(name, signature) {
  return [...routes(name, signature, library), bound(name, signature, { async: true })];
}

/** Returns how often the handle was freed in all, by `use` and by disposing of it afterwards. */
async function frees(handle, use) {
  const before = cleared();
  await use(handle);
  handle[Symbol.dispose]();
  return cleared() - before;
}

test("a handle that is passed to its own free function is freed once", async () => {
  const uses = [
    (handle) => handle,
    (handle) => overlay(handle, Pair),
    (handle) => cast(handle, Pair),
  ];
  for (
    const route of [
      ...everyRoute("clear", "p)v"),
      ...everyRoute("clear", func([pointerTo(Pair)], "v")),
    ]
  ) {
    for (const use of uses) {
      const handle = own(memory, clear);
      assert.equal(await frees(handle, () => route(use(handle))), 1);
      assert.throws(() => clear(handle), /disposed or given up/);
    }
  }
});

test("that holds however the free function was bound", async () => {
  using opened = dlopen(path, { clear: "p)v" });
  const lazy = lazyLibrary(path).func("clear", () => func(["p"], "v"));
  const pointer = bound("same", func(["p"], func(["p"], "v")))(find(library, "clear"));
  for (const free of [opened.symbols.clear, lazy, pointer]) {
    const make = bound("same", func(["p"], owned("p", free)));
    assert.equal(await frees(make(memory), free), 1);
  }
});

test("that holds if the handle's own binding of its free function was never called", async () => {
  const declare = (module, name = "clear") => module.func(name, () => func(["p"], "v"));
  const names = Array.from(
    { length: 65 },
    (_, index) => [index, { signature: "p)v", name: "clear" }],
  );
  using large = dlopen(path, Object.fromEntries(names));
  assert.equal(await frees(own(memory, large.symbols[0]), large.symbols[1]), 1);
  assert.equal(await frees(own(memory, declare(lazyLibrary(path))), clear), 1);
  const module = lazyLibrary(path);
  const lazy = declare(module);
  assert.equal(await frees(own(memory, lazy), module.bind(lazy, { async: true })), 1);
  // A free function that cannot be found does not stop other calls.
  const orphan = own(memory, declare(module, "missing"));
  for (let round = 0; round < 2; round++) assert.equal(bound("same", "p)p")(orphan), memory);
  orphan.take();
});

test("a tail call of a handle's free function frees it once", async () => {
  const viaCallback = (handle) => {
    using callback = newCallback(")v", () => tailCall(clear, handle));
    bind(callback, ")v")();
  };
  assert.equal(await frees(own(memory, clear), viaCallback), 1);
});

test("release, and C's free, are the free function of a handle by default", () => {
  for (const free of [release, bind(find(load("c"), "free"), "p)v")]) {
    using handle = own(alloc(8));
    free(handle);
    assert.throws(() => free(handle), /disposed or given up/);
  }
});

test("any other function, or a pointer into the middle, leaves the handle as it was", async () => {
  for (const same of everyRoute("same", "p)p")) {
    assert.equal(await frees(own(memory, clear), same), 1);
  }
  const inner = (handle) => clear(overlay(handle, Pair).second);
  assert.equal(await frees(own(memory, clear), inner), 2);
});

test("a consumed parameter takes a handle over, unless the call is refused", async () => {
  for (const type of ["p", "Z", pointerTo(Pair), constPointerTo(Pair)]) {
    for (const adopt of everyRoute("adopt", func(["i", consumed(type)], "v"))) {
      const handle = own(memory, (address) => clear(address));
      await assert.rejects(async () => await adopt("key", handle), TypeError);
      assert.equal(handle.pointer, memory);
      assert.equal(await frees(handle, () => adopt(1, handle)), 1);
      for (const plain of [memory, null]) await adopt(1, plain);
    }
  }
  const thread = newThread();
  const adopt = bound("adopt", func(["i", consumed("p")], "v"), { async: thread });
  thread[Symbol.dispose]();
  assert.equal(await frees(own(memory, clear), (handle) => assert.rejects(adopt(1, handle))), 1);
});

test("a consumed parameter refuses a copy that would not outlive the call", async () => {
  for (
    const [type, value] of [["Z", "text"], [constPointerTo("i"), [1]], [constPointerTo(Pair), {}]]
  ) {
    for (const adopt of everyRoute("adopt", func(["i", consumed(type)], "v"))) {
      await assert.rejects(async () => await adopt(1, value), /argument 2 .*temporary copy/);
    }
  }
  assert.throws(() => consumed("i"), /a pointer or a string/);
  assert.throws(() => func([], consumed("p")), /only be a function's parameter/);
});

test("ownership ends in hot code too", () => {
  const adopt = bound("adopt", func(["i", consumed("p")], "v"));
  coldAndHot(() => {
    for (const use of [clear, (handle) => adopt(0, handle)]) {
      const handle = own(memory, clear);
      use(handle);
      assert.throws(() => handle.pointer, TypeError);
    }
  }, () => (clear(memory), adopt(0, memory)));
});

const Number = struct({ size: "i", digits: "Z" });

test("an owned Ref is used as the Ref is, and cleaned up once", async () => {
  const cell = ref(Number, { size: 2, digits: "42" });
  const seen = [];
  const number = own(cell, (address) => seen.push(read(address, Number)));
  number.set("size", 3);
  overlay(number).digits = "421";
  assert.deepEqual([number.value, number.get("size")], [{ size: 3, digits: "421" }, 3]);
  assert.deepEqual([number.pointer, number.bytes], [cell.pointer, cell.bytes]);
  assert.match(inspect(number), /Owned.*digits: .421./s);
  for (const same of everyRoute("same", func([pointerTo(Number)], "p"))) {
    assert.equal(await same(number), cell.pointer);
  }
  assert.throws(() => bound("same", func([pointerTo(Pair)], "p"))(number), TypeError);
  assert.throws(() => own(cell, clear), /has an owner already/);
  assert.throws(() => own(ref("i")), /clean-up function/);
  number[Symbol.dispose]();
  number[Symbol.dispose]();
  assert.deepEqual(seen, [{ size: 3, digits: "421" }]);
  for (
    const use of [
      () => number.value,
      () => number.bytes,
      () => clear(number),
      () => overlay(number),
    ]
  ) {
    assert.throws(use, /disposed or given up/);
  }
  // The plain Ref can be initialised and owned again.
  assert.equal(await frees(own(cell, clear), clear), 1);
  assert.equal(await frees(own(cell, clear), () => clear(cell)), 1);
  assert.equal(await frees(own(cell, clear), (handle) => assert.equal(handle.take(), cell)), 0);
});

test("an owned Ref is cleaned up after an async call that has it", async () => {
  const waitFor = bound("wait_for", "pp)v", { async: true });
  for (const pick of [(handle) => handle, (_, cell) => cell]) {
    const [cell, flag, before] = [ref("i"), ref("i"), cleared()];
    const handle = own(cell, clear);
    const call = waitFor(pick(handle, cell), flag);
    handle[Symbol.dispose]();
    const during = cleared();
    flag.value = 1;
    await call;
    assert.deepEqual([during, cleared()], [before, before + 1]);
  }
});

test("a collected Ref is cleaned up with its contents intact, and never while it is in use", async () => {
  const digits = "7".repeat(300_000);
  const seen = [];
  const free = (address) => seen.push(read(address, Number));
  const kept = ref(Number, { size: -1 });
  own(kept, free);
  for (let size = 0; size < 20; size++) own(ref(Number), free).value = { size, digits };
  for (let tries = 0; tries < 100 && seen.length < 15; tries++) {
    collectGarbage();
    release(allocString(digits.replaceAll("7", "x")));
    await sleep(5);
  }
  assert.ok(seen.length >= 15, `only ${seen.length} were cleaned up`);
  assert.ok(seen.every((number) => number.size >= 0 && number.digits === digits));
  assert.equal(kept.value.size, -1);
});
