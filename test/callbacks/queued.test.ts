import assert from "node:assert/strict";
import { test } from "node:test";
import * as tsdc from "../../mod.ts";
import { assertPrinted, modUrl, runScript } from "../support/child.ts";
import { compileFixture } from "../support/compile.ts";
import { scaled } from "../support/host.ts";

const { array, bind, dlopen, func, newCallback, struct, text, union, vaList } = tsdc;
const path = compileFixture("queued.c");
const c = dlopen(path, {
  log_from_threads: "pii)v",
  logAsync: { name: "log_from_threads", signature: "pii)v", async: true },
  everything_from_thread: "p)v",
  counted_from_thread: "p)v",
}).symbols;

/** Has `start` make `count` calls while JS is blocked, and resolves to their arguments. */
function argumentsOf(type, count, start) {
  return new Promise((resolve) => {
    const calls = [];
    using callback = newCallback(type, (...args) => {
      if (calls.push(args) === count) resolve(calls);
    }, { wait: false });
    start(callback);
    assert.deepEqual(calls, []);
  });
}

test("threads log through a wait: false callback while JS is blocked, and it can be freed", async () => {
  const calls = await argumentsOf("iiZ)v", 400, (log) => c.log_from_threads(log, 4, 100));
  for (let thread = 0; thread < 4; thread++) {
    const expected = Array.from({ length: 100 }, (_, line) => [thread, line, `line ${line}`]);
    assert.deepEqual(calls.filter(([from]) => from === thread), expected);
  }
});

test("strings and by-value arguments are copied, wherever they are passed", async () => {
  const Small = struct({ number: "i", text: "Z" });
  const Large = struct({
    real: "d",
    texts: array("Z", 2),
    inner: Small,
    padding: array("l", 600),
    last: "Z",
  });
  const type = func([Small, Large, "f", text("wide"), "Z", "l", "l", "l", "l", "c", "Z"], "v");
  const large = {
    real: 2.5,
    texts: ["first", null],
    inner: { number: 3, text: "inner" },
    padding: [4n, ...Array(599).fill(0n)],
    last: "last",
  };
  assert.deepEqual(await argumentsOf(type, 1, c.everything_from_thread), [
    [{ number: 1, text: "small" }, large, 0.5, "wide Āé", null, 5n, 6n, 7n, 8n, 9, "stack"],
  ]);
});

test("a counted string is copied by its length", async () => {
  const { counted } = tsdc;
  const Slice = struct({ text: counted("Z", "length"), length: "C" });
  const bounded = counted("Z", 2, { stopAtNul: true });
  const type = func([counted("Z", 2), "i", bounded, Slice, counted(text("utf-16le"), 6), "s"], "v");
  const slice = { text: "cd", length: 2 };
  assert.deepEqual(await argumentsOf(type, 3, c.counted_from_thread), [
    ["ab", -1, "ab", slice, "uĀv", -1],
    ["", 0, "", slice, "", 0],
    ["ab\0c", 4, "ab", slice, "uĀ", 2],
  ]);
});

test("with terminatedIfZero, a string whose length is 0 is copied up to its NUL", async () => {
  const line = tsdc.counted("Z", 2, { terminatedIfZero: true });
  const calls = await argumentsOf(func([line, "i"], "v"), 3, c.counted_from_thread);
  assert.deepEqual(calls, [["ab", -1], ["ab", 0], ["ab\0c", 4]]);
});

test("calls arrive complete and in each thread's order, before the async call ends", async () => {
  const lines = scaled(2_000, 200);
  const next = [0, 0, 0, 0];
  using log = newCallback("iiZ)v", (thread, line, text) => {
    if (line === next[thread] && text === `line ${line}`) next[thread]++;
  }, { wait: false });
  await c.logAsync(log, 4, lines);
  assert.deepEqual(next, Array(4).fill(lines));
});

test("on the JS thread it runs at once, and an error reaches the async call that got it", async () => {
  const seen = [];
  using log = newCallback("iiZ)v", (_, line, text) => {
    seen.push(text);
    if (line === 1) throw new Error("from the log");
  }, { wait: false });
  bind(log, "iiZ)v")(0, 0, "direct");
  assert.deepEqual(seen, ["direct"]);
  await assert.rejects(c.logAsync(log, 1, 3), /from the log/);
  assert.deepEqual(seen, ["direct", "line 0", "line 1", "line 2"]);
});

test("what cannot be copied or returned is refused", () => {
  for (
    const [type, message] of [
      [")i", /must return void/],
      [func(["Z", vaList], "v"), /va_list/],
      [func(["Z", "..."], "v"), /"\.\.\."/],
      [func([union({ number: "l", text: "Z" })], "v"), /string in a union/],
      [func([tsdc.cppClass({ size: 8, align: 8 })], "v"), /C\+\+ object/],
      [func([struct({ texts: array("Z", 1_000) })], "v"), /more than 256 strings/],
    ]
  ) {
    assert.throws(() => newCallback(type, () => {}, { wait: false }), {
      name: "TypeError",
      message,
    });
  }
  assert.throws(() => newCallback(")v", () => {}, { wait: 0 }), /options\.wait/);
  assert.throws(
    () => newCallback(")v", () => {}, { wait: false, noReturn: true }),
    /always returns/,
  );
  using jumping = newCallback(")v", () => tsdc.tailCall(bind(jumping, ")v")), { wait: false });
  assert.throws(bind(jumping, ")v"), /cannot make a tail call/);
});

test("calls that are queued when the program ends are delivered", () => {
  const script = `import { dlopen, newCallback } from "${modUrl}";
    const { log_from_threads } = dlopen(${
    JSON.stringify(path)
  }, { log_from_threads: "pii)v" }).symbols;
    log_from_threads(newCallback("iiZ)v", (_, __, text) => console.log(text), { wait: false }), 1, 2);`;
  assertPrinted(runScript(script), "line 0\nline 1\n");
});
