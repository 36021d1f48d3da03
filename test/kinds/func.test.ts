import assert from "node:assert/strict";
import { test } from "node:test";
import * as tsdc from "../../mod.ts";
import { array, bits, call, dlopen, find, func, newCallback, opaque } from "../../mod.ts";
import { coldAndHot } from "../support/hot.ts";
import { bound, library, Point, routesOf, Unary } from "./library.ts";

test("a func goes wherever a signature string does", async () => {
  const Flip = func([Point], Point);
  const [point, flipped] = [{ x: 1, y: 2 }, { x: 2, y: 1 }];
  for (const flip of routesOf("flip", Flip)) {
    coldAndHot(() => assert.deepEqual(flip(point), flipped), () => flip(point));
  }
  using callback = newCallback(Flip, ({ x, y }) => ({ x: y, y: x }));
  assert.deepEqual(call(callback, Flip, point), flipped);
  using table = dlopen(library.path, {
    flip: Flip,
    later: { name: "flip", signature: Flip, async: true },
  });
  assert.deepEqual([table.symbols.flip(point), await table.symbols.later(point)], [
    flipped,
    flipped,
  ]);
});

test("names label the parameters in errors, and stay text", () => {
  const name = '"});throw 1//`${x}';
  for (const first of routesOf("first_int", func(["p", "i"], "i", { names: ["", name] }))) {
    assert.throws(() => first("", 1), /^TypeError: argument 1 of /);
    assert.throws(
      () => first(null, 0.5),
      ({ message }) => message.startsWith(`argument 2 (${name}) of`),
    );
  }
});

test("a func that describes no C function is refused when it is declared", () => {
  const cases = [
    [() => func("i", "v"), TypeError, /^parameters: expected an array/],
    [() => func(["i"]), TypeError, /^result: expected a type/],
    [() => func(["i", , "i"], "v"), TypeError, /^parameter 2: expected a type/],
    [() => func(["v"], "v"), tsdc.SignatureError, /can only be a result/],
    [() => func([array("i", 2)], "v"), TypeError, /^parameter 1: C passes no array/],
    [() => func([bits("i", 2)], "v"), TypeError, /bit-field/],
    [() => func([], opaque("FILE")), TypeError, /"FILE" is opaque/],
    [() => func(["i", "...", "i", "..."], "v"), tsdc.SignatureError, /starts twice/],
    [() => func(["i"], "v", { mode: "_*" }), tsdc.SignatureError, /first parameter must be "p"/],
    [() => func([], "v", { mode: "i" }), RangeError, /^options.mode/],
    [() => func([], "v", { mode: "_x" }), tsdc.SignatureError, /a mode character/],
    [() => func([], "v", { nmaes: [] }), TypeError, /unknown option "nmaes"/],
    [() => func(["i"], "v", { names: ["a", "b"] }), RangeError, /at most 1 names/],
    [() => func(Array(1025).fill("i"), "v"), tsdc.SignatureError, /more than 1024/],
    [() => bound("flip", Point), TypeError, /^signature: expected a string or what func/],
    [() => bound("flip", Unary, { aggregates: [Point] }), TypeError, /^aggregates: expected 0/],
  ];
  for (const [declare, kind, message] of cases) {
    assert.throws(declare, { name: kind.name, message });
  }
});

test("a func is a copy of its lists", () => {
  const parameters = ["i"];
  const Same = func(parameters, "i");
  parameters[0] = "d";
  assert.equal(call(find(library, "same_int"), Same, 7), 7);
});

test("no type's constructor ignores an extra argument", () => {
  const complete = {
    array: ["i", 1],
    bits: ["i", 1, undefined],
    chars: [1, "utf-8"],
    constPointerTo: ["i"],
    converted: ["i", {}],
    cppClass: [{ size: 8 }],
    func: [[], "v", {}],
    opaque: ["FILE"],
    pointerTo: ["i"],
    struct: [{}, {}],
    text: ["wide"],
    union: [{}, {}],
    vararg: ["i", 1],
  };
  for (const [name, args] of Object.entries(complete)) {
    assert.throws(() => tsdc[name](...args, 1), { name: "TypeError", message: /expected at most/ });
  }
});

test("a flag that JS made negative is refused with the way round", () => {
  for (const same of routesOf("same_int", "I)I")) {
    assert.throws(() => same(1 << 31), { name: "RangeError", message: />>> 0$/ });
    assert.throws(() => same(2 ** 32), { name: "RangeError", message: /got 4294967296$/ });
    assert.equal(same(1 << 31 >>> 0), 2 ** 31);
  }
});
