import assert from "node:assert/strict";
import { test } from "node:test";
import { bind, call, freeCallback, newCallback } from "../../mod.ts";
import { c } from "../support/callback_library.ts";
import { scaled } from "../support/host.ts";

const pause = () => new Promise((resolve) => setTimeout(resolve, 2));
const fromThread = (signature, fn) => bind(newCallback(signature, fn), signature, { async: true });

test("another thread waits for a callback's promise, cold and hot", async () => {
  const callback = newCallback("ii)i", async (thread, n) => {
    if (n < 3) await pause();
    return thread * 1000003 + await n;
  });
  assert.equal(await c.callFromThreads(callback, 4, scaled(5_000)), 0);
});

test("a promise can give any kind of result, or none", async () => {
  const later = (fn) => (...args) => pause().then(() => fn(...args));
  let finished = false;
  assert.deepEqual(
    await Promise.all([
      fromThread("Z)Z", later((text) => `${text}!`))("é"),
      fromThread("{id}){id}", later(([a, b]) => [a + 1, b * 2]))([1, 0.25]),
      fromThread("{lll}){lll}", later((triple) => triple.toReversed()))([1, 2, 3]),
      fromThread(")v", later(() => finished = true))().then(() => finished),
      fromThread("d)d", (x) => ({ then: (resolve) => resolve(-x) }))(1.5),
    ]),
    ["é!", [2, 0.5], [3n, 2n, 1n], true, -1.5],
  );
});

test("a callback can await an async call, and promises settle in any order", async () => {
  const inner = newCallback("i)i", (x) => x + 1);
  assert.equal(await c.applyAsync(newCallback("i)i", (x) => c.applyAsync(inner, x)), 1), 2);

  const waiting = [];
  const gate = newCallback("i)i", (x) =>
    new Promise((resolve) => {
      if (waiting.unshift(() => resolve(x)) === 40) waiting.forEach((open) => open());
    }));
  const numbers = [...Array(40).keys()];
  assert.deepEqual(await Promise.all(numbers.map((x) => c.applyAsync(gate, x))), numbers);
});

test("a rejection or a wrong value gives C zero, and rejects the enclosing call", async () => {
  await assert.rejects(fromThread(")i", () => Promise.reject(new Error("no")))(), {
    message: "no",
  });
  await assert.rejects(fromThread("){lll}", () => Promise.resolve([1, 2, 0.5]))(), /member \[2\]/);
  const hostile = () => ({
    get then() {
      throw new Error("no then");
    },
  });
  await assert.rejects(fromThread(")i", hostile)(), { message: "no then" });
});

test("a callback that is freed while its promise is pending still answers", async () => {
  const callback = newCallback("i)i", (x) => pause().then(() => (freeCallback(callback), x)));
  assert.equal(await c.applyAsync(callback, 5), 5);
});

test("on the JS thread a promise is a TypeError", () => {
  assert.throws(() => call(newCallback(")i", () => Promise.resolve(1)), ")i"), TypeError);
});
