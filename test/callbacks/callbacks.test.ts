import assert from "node:assert/strict";
import { test } from "node:test";
import { bind, call, find, freeCallback, load, newCallback, read, readString } from "../../mod.ts";
import { c, library, runWithLibrary } from "../support/callback_library.ts";
import { collectGarbage, os, scaled } from "../support/host.ts";
import { coldAndHot, HOT_CALLS } from "../support/hot.ts";

const lastResult = () => read(find(library, "last_stored_result"), "i");

test("a stored callback runs from a hot function with no callback in its signature", () => {
  let calls = 0;
  // Only C refers to it from here on.
  c.store(newCallback("i)i", (x) => ({ twice: (calls++, x * 2) }).twice));
  collectGarbage();
  coldAndHot(() => assert.equal(c.call_stored(21), 42), (round) => c.call_stored(round));
  assert.equal(calls, HOT_CALLS + 2);
});

test("a callback can be called and bound like any function, until it is freed", () => {
  const callback = newCallback("Zd)d", (text, x) => text.length + x);
  const bound = bind(callback, "Zd)d");
  assert.deepEqual([call(callback, "Zd)d", "abc", 0.5), bound("ab", 1)], [3.5, 3]);
  freeCallback(callback);
  freeCallback(callback);
  assert.throws(() => bound("", 0), /freed/);
  assert.throws(() => call(callback, "Zd)d", "", 0), /freed/);
});

test("the enclosing call throws a callback's first error once, cold and hot", () => {
  let failing = true;
  const callback = newCallback("i)i", (x) => {
    if (failing) throw new Error(`failed on ${x}`);
    return x;
  });
  c.store(callback);
  coldAndHot(() => {
    failing = true;
    assert.throws(() => c.apply_twice(callback, 1), { message: "failed on 1" });
    assert.throws(() => c.call_stored(5), { message: "failed on 5" });
    assert.equal(lastResult(), 0);
    failing = false;
    assert.equal(c.apply_twice(callback, 1), 3);
  }, (round) => c.call_stored(round));
});

test("a call made by a later callback does not see an earlier one's error", () => {
  const identity = newCallback("i)i", (x) => x);
  const inner = [];
  const callback = newCallback("i)i", (x) => {
    if (x === 1) throw undefined;
    return inner.push(c.apply(identity, 9));
  });
  assert.throws(() => c.apply_twice(callback, 1), (thrown) => thrown === undefined);
  assert.deepEqual(inner, [9]);
});

test("a wrong result gives C zero and the caller an error", () => {
  c.store(newCallback("i)i", (x) => x === 1 ? 1 : "text"));
  c.call_stored(1);
  assert.throws(() => c.call_stored(2), {
    name: "TypeError",
    message: /^the result of callback "i\)i"/,
  });
  assert.equal(lastResult(), 0);

  const triple = () => read(find(library, "last_triple"), "{lll}");
  c.fetch_triple(newCallback("){lll}", () => [1, 2, 3]));
  assert.deepEqual(triple(), [1n, 2n, 3n]);
  assert.throws(() => c.fetch_triple(newCallback("){lll}", () => [4, 5, 0.5])), /member \[2\]/);
  assert.deepEqual(triple(), [0n, 0n, 0n]);
});

test("a getter on a result can run other callbacks", () => {
  const other = newCallback("){id}", () => [-1, -1]);
  const result = Object.defineProperty([7, 0], 1, { get: () => call(other, "){id}")[1] + 3 });
  assert.deepEqual(call(newCallback("){id}", () => result), "){id}"), [7, 2]);
});

test("strings that a callback returns outlive its next calls", async () => {
  const callback = newCallback("i)Z", (n) => (collectGarbage(), `result ${n}`));
  assert.deepEqual([c.compare_results(callback), await c.compareAsync(callback)], [1, 1]);
});

test("calls nested 100 deep keep their own strings and structs", () => {
  const descend = (depth) => c.nest(deeper, depth, `${depth}`, [depth, 0, -depth]);
  const deeper = newCallback("i)i", (depth) => depth === 100 ? 0 : descend(depth + 1));
  assert.equal(descend(1), 100);
});

test("a stack overflow inside a callback is a catchable error", () => {
  const recurse = (n) => recurse(n + 1) + 1;
  assert.throws(() => c.apply(newCallback("i)i", recurse), 0), RangeError);
  const throughC = newCallback("i)i", (n) => c.apply(throughC, n + 1));
  const throughShim = newCallback("i)i", (n) => c.nest(throughShim, n, "text", [1, 2, 3]));
  for (const callback of [throughC, throughShim, throughC]) {
    assert.throws(() => c.apply(callback, 0), RangeError);
    assert.equal(c.apply(newCallback("i)i", (x) => x + 1), 1), 2);
  }
});

test("a callback may free itself, and a late call gives zero and an error", () => {
  const once = newCallback("i)i", (x) => (freeCallback(once), x));
  c.store(once);
  assert.equal(c.call_stored(8), 8);
  // One fewer than the documented bound.
  for (let count = 0; count < scaled(16_383); count++) freeCallback(newCallback("i)i", () => 1));
  const live = newCallback("i)i", () => 1);
  assert.throws(() => c.call_stored(8), /after it was freed/);
  assert.equal(lastResult(), 0);
  freeCallback(live);
});

test("errno is right after a callback that collects garbage and fails a call of its own", () => {
  const callback = newCallback("i)i", () => {
    collectGarbage();
    return c.meet(0, 0, 99);
  });
  assert.equal(c.fail_then_call(callback, 13).errno, 13);
});

test("a va_list can be handed on to vsnprintf", () => {
  const vsnprintf = os === "windows"
    ? find(load("msvcrt"), "_vsnprintf")
    : find(load("c"), "vsnprintf");
  const line = new Uint8Array(64);
  const sink = newCallback(
    "Zp)v",
    (format, list) => call(vsnprintf, "pLZp)i", line, 64, format, list),
  );
  c.log_to(sink, "%s %d %.1f", "text", -4, 2.5);
  assert.equal(readString(line), "text -4 2.5");
});

test("100,000 callbacks live at once", () => {
  const all = Array.from(
    { length: scaled(100_000, 3000) },
    (_, n) => newCallback("i)i", (x) => x + n),
  );
  assert.ok(all.every((callback, n) => c.apply(callback, 1) === n + 1));
  all.forEach(freeCallback);
});

test("a million callbacks, created and freed, reuse a bounded set of addresses", () => {
  const addresses = new Set();
  for (let count = 0; count < scaled(1_000_000); count++) {
    const callback = newCallback("i)i", (x) => x);
    addresses.add(callback.pointer);
    freeCallback(callback);
  }
  assert.ok(addresses.size <= 2 * 16_384 + 1, `${addresses.size} addresses`);
});

test("what is no callback is refused", () => {
  assert.throws(() => newCallback("i)i", 5), TypeError);
  assert.throws(() => newCallback("i)i", () => 0, { async: true }), /unknown option/);
  assert.throws(() => newCallback("_$i)i", () => 0), { name: "UnsupportedError" });
  assert.throws(() => freeCallback({ pointer: 1n }), TypeError);
});

test("with no enclosing call, a callback's error is reported as uncaught", () => {
  const { status, stderr } = runWithLibrary(
    `c.call_later(tsdc.newCallback("i)i", (x) => { throw new Error("nobody waits for " + x); }).ref());`,
  );
  assert.equal(status, 1);
  assert.match(stderr, /nobody waits for 7/);
});
