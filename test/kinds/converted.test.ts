import assert from "node:assert/strict";
import { test } from "node:test";
import { array, call, converted, func, newCallback, read, ref, struct, union } from "../../mod.ts";
import { coldAndHot } from "../support/hot.ts";
import { bound, countCalls, Point, routesOf, Unary } from "./library.ts";

const Hex = converted("i", { toC: (text) => parseInt(text, 16), fromC: (n) => n.toString(16) });
const Tuple = converted(Point, { toC: ([x, y]) => ({ x, y }), fromC: ({ x, y }) => [x, y] });

test("a converted scalar or struct has its own values on every route", async () => {
  for (
    const [name, type, given, expected] of [["same_int", Hex, "FF", "ff"], ["flip", Tuple, [1, 2], [
      2,
      1,
    ]]]
  ) {
    const signature = func([type], type);
    for (const route of routesOf(name, signature)) {
      coldAndHot(() => assert.deepEqual(route(given), expected), () => route(given));
    }
    assert.deepEqual(await bound(name, signature, { async: true })(given), expected);
  }
});

test("it has them in memory and in callbacks too", () => {
  const cell = ref(struct({ codes: array(Hex, 2), at: Tuple }), { codes: ["a", "10"], at: [1, 2] });
  assert.deepEqual(read(cell, "{iidd}"), [10, 16, 1, 2]);
  assert.deepEqual(cell.value, { codes: ["a", "10"], at: [1, 2] });
  using callback = newCallback(func([Hex, Tuple], Hex), (text, [x, y]) => `${text}${x}${y}`);
  assert.equal(call(callback, "i{dd})i", 10, [1, 2]), 0xa12);
});

test("conversions nest, and see nothing but the value", () => {
  const seen = [];
  const note = (...args) => (seen.push(args), args[0]);
  const Noted = converted(Hex, { toC: note, fromC: note });
  assert.equal(bound("same_int", func([Noted], Noted))("0B"), "b");
  assert.deepEqual(seen, [["0B"], ["b"]]);
});

test("what toC gives is checked, and an error of either way is the call's", async () => {
  const failure = new Error("from the conversion");
  const fail = () => {
    throw failure;
  };
  const isFailure = (error) => error === failure;
  const Broken = converted("i", { toC: fail, fromC: fail });
  const before = countCalls();
  for (const same of routesOf("same_int", func([Hex], "i"))) {
    assert.throws(() => same("no digits"), /^RangeError: argument 1 of .* got NaN/);
  }
  for (const same of routesOf("same_int", func([Broken], "i"))) {
    assert.throws(() => same(1), isFailure);
  }
  assert.equal(countCalls(), before);
  for (const same of routesOf("same_int", func(["i"], Broken))) {
    assert.throws(() => same(1), isFailure);
  }
  await assert.rejects(bound("same_int", func(["i"], Broken), { async: true })(1), isFailure);
});

test("a callback's error comes before fromC's, which may itself call C", () => {
  let runs = 0;
  const Counting = converted("i", { fromC: () => (runs++, countCalls(), assert.fail("second")) });
  const all = routesOf("apply", func([Unary, "i"], Counting));
  for (const apply of all) assert.throws(() => apply(() => assert.fail("first"), 1), /first/);
  assert.equal(runs, all.length);
});

test("a conversion that detaches an earlier argument's buffer has it refused", () => {
  const Detaching = converted("i", { toC: (bytes) => (bytes.buffer.transfer(), 0) });
  for (const first of routesOf("first_int", func(["p", Detaching], "i"))) {
    const bytes = new Uint8Array(4);
    assert.throws(() => first(bytes, bytes), /argument 1 .* detached/);
  }
});

test("a callback's arguments survive a conversion that runs another callback", () => {
  const applyThree = bound("apply_three", "p)i");
  using other = newCallback("iii)i", () => 0);
  const Busy = converted("i", { fromC: (n) => n + call(other, "iii)i", 7, 8, 9) });
  using callback = newCallback(func([Busy, Busy, "i"], "i"), (a, b, c) => a * 100 + b * 10 + c);
  coldAndHot(() => assert.equal(applyThree(callback), 123), () => applyThree(callback));
});

test("a union runs a member's fromC only when that member is read", () => {
  const Either = union({
    plain: "i",
    checked: converted("i", { fromC: () => assert.fail("read") }),
  });
  const { value } = ref(Either, { plain: 1 });
  assert.equal(JSON.stringify(value), '{"plain":1}');
  assert.throws(() => value.checked, /read/);
});

test("a converter is checked when it is declared", () => {
  assert.throws(() => converted("i"), /^TypeError: converter: expected an object/);
  assert.throws(() => converted("i", { toC: 1 }), /^TypeError: toC: expected a function/);
  assert.throws(() => converted("i", { fromc: String }), /unknown option "fromc"/);
});
