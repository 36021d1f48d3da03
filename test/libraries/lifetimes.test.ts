import assert from "node:assert/strict";
import { test } from "node:test";
import {
  alloc,
  bind,
  call,
  chars,
  dlopen,
  find,
  free,
  freeCallback,
  load,
  newCallback,
  pointerTo,
  readBytes,
  readString,
  ref,
  release,
  union,
  view,
  write,
} from "../../mod.ts";
import { c, library, runWithLibrary } from "../support/callback_library.ts";
import { compileSource } from "../support/compile.ts";
import { collectGarbage } from "../support/host.ts";

test("an async call's string is read before its thread's next call overwrites it", async () => {
  const digit = bind(find(library, "number_in_thread_storage"), "i)Z", { async: true });
  const numbers = Array.from({ length: 300 }, (_, index) => index);
  assert.deepEqual(
    await Promise.all(numbers.map((n) => digit(n))),
    numbers.map((n) => `${n % 10}`),
  );
});

test("a callback's error on a library's own thread rejects the async call that was given it", async () => {
  const callback = newCallback("ii)i", () => {
    throw new Error("on another thread");
  });
  await assert.rejects(c.callFromThreads(callback, 2, 3), /on another thread/);
});

test("a library's destructor can call a callback as the process exits", () => {
  for (const ending of ["", "process.exit(0);"]) {
    const { status, stderr } = runWithLibrary(
      `c.call_at_exit(tsdc.newCallback("i)i", () => 0)); ${ending}`,
    );
    assert.equal(status, 0, stderr);
  }
});

test("a freed callback lets go of its results", async () => {
  const results = Array.from({ length: 20 }, () => {
    const bytes = new Uint8Array(8);
    const callback = newCallback(")p", () => bytes);
    call(callback, ")p");
    freeCallback(callback);
    return new WeakRef(bytes);
  });
  await new Promise((resolve) => setTimeout(resolve, 1));
  collectGarbage();
  // A conservative collector may keep a few.
  assert.ok(results.filter((result) => result.deref()).length < 10);
});

test("a stale address stays refused, and a later library's functions are not taken for it", () => {
  const plugin = (name, number) =>
    compileSource(
      `int ${name}(void) { return ${number}; } void *entry(void) { return (void *)${name}; }`,
    );
  const paths = [plugin("one", 1), plugin("two", 2)];
  const first = load(paths[0]);
  const stale = find(first, "one");
  free(first);
  const second = dlopen(paths[1], { entry: ")p" });
  assert.equal(call(second.symbols.entry(), ")i"), 2);
  assert.throws(() => call(stale, ")i"), /was freed/);
});

test("closing a table does not end a function that was reached another way", () => {
  const path = compileSource(
    "int three(void) { return 3; } void *entry(void) { return (void *)three; }",
  );
  const three = dlopen(path, { entry: ")p" }).symbols.entry();
  dlopen(path, { three: ")i" }).close();
  assert.equal(bind(three, ")i")(), 3);
});

test("a string written through a view belongs to the memory behind it", () => {
  const cell = ref("Z");
  write(cell.bytes.subarray(0), "Z", "kept by the cell");
  collectGarbage();
  Array.from({ length: 5000 }, () => new Uint8Array(new ArrayBuffer(17)).fill(0x55));
  assert.equal(cell.value, "kept by the cell");
  const pointer = alloc(8);
  assert.throws(() => write(view(pointer, 8), "Z", "orphan"), /allocString/);
  release(pointer);
});

test("unions compare by their bytes", () => {
  const Either = union({ i: "i", f: "f" });
  const [one, same, other] = [1, 1, 2].map((i) => ref(Either, { i }).value);
  assert.deepEqual(one, same);
  assert.notDeepEqual(one, other);
});

test("no bytes need no address, and a pointer to a type needs room for it", () => {
  assert.deepEqual([readString(null, { length: 0 }), readBytes(null, 0).length], ["", 0]);
  assert.throws(() => ref(pointerTo(() => "{ll}"), new Uint8Array(15)), /at least 16 bytes/);
  assert.equal(call(find(load("c"), "strlen"), "Z)L", ref(chars(8), "abc")), 3n);
});
