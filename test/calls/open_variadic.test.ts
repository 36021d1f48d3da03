import assert from "node:assert/strict";
import { test } from "node:test";
import { array, func, newCallback, ref, vararg } from "../../mod.ts";
import { bound, Point, routesOf, Unary } from "../kinds/library.ts";
import { scaled } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";

const AddUp = func(["Z", "..."], "d");
const callback = newCallback("i)i", () => 9);

/** How C is to read each argument, the argument, and the number that C makes of it. */
const KINDS = [
  ["Z", "four", 4],
  ["l", -5n, -5],
  ["L", 2n ** 40n, 2 ** 40],
  ["i", true, 1],
  ["p", null, -1],
  ["p", Int32Array.of(7), 7],
  ["p", ref("i", 8), 8],
  ["f", callback, 9],
  ["f", vararg(Unary, (x) => x + 1), 2],
  ["i", vararg("c", -3), -3],
  ["d", vararg("f", 0.5), 0.5],
  ["d", vararg("d", 1.25), 1.25],
  ["P", vararg(Point, { x: 0, y: 6 }), 6],
];

const argumentsFor = (
  list,
) => [list.map(([kind]) => kind).join(""), ...list.map(([, value]) => value)];
const totalOf = (list) => list.reduce((total, [, , number]) => total * 2 + number, 0);

test("each further argument travels by its JS type, or by the one that vararg gives it", async () => {
  const lists = [[], ...KINDS.map((kind) => [kind]), KINDS, KINDS.toReversed()];
  for (const addUp of routesOf("add_up", AddUp)) {
    coldAndHot(() => {
      for (const list of lists) assert.equal(addUp(...argumentsFor(list)), totalOf(list));
    }, (round) => round & 1 ? addUp("l", 1n) : addUp("Z", ""));
  }
  const addUp = bound("add_up", AddUp, { async: true, errno: true });
  assert.equal((await addUp(...argumentsFor(KINDS))).value, totalOf(KINDS));
});

test("a bigint has all 64 bits, of either sign", () => {
  const addUp = bound("add_up", AddUp);
  assert.deepEqual([addUp("L", 2n ** 64n - 1n), addUp("l", -(2n ** 63n))], [2 ** 64, -(2 ** 63)]);
  assert.throws(() => addUp("L", 2n ** 64n), /^RangeError: argument 2 of add_up/);
});

test("a bare number, and what is no C value, is refused", async () => {
  for (const addUp of routesOf("add_up", AddUp)) {
    assert.throws(
      () => addUp("Zi", "", 1),
      /^TypeError: argument 3 .*write 1n or vararg\("d", 1.5\)/,
    );
    for (const value of [undefined, {}, [1], () => 1, Symbol()]) {
      assert.throws(() => addUp("", value), /^TypeError: argument 2 /);
    }
    assert.throws(() => addUp("i", vararg("i", 0.5)), /^RangeError: argument 2 /);
    assert.throws(() => addUp(), /expected from 1 to 1024 arguments, got 0/);
    assert.throws(() => addUp("", ...Array(1024).fill(1n)), /got 1025/);
  }
  await assert.rejects(bound("add_up", AddUp, { async: true })("i", 1), TypeError);
  assert.throws(() => vararg(array("i", 2), [1, 2]), /no array by value/);
});

test("types after the dots make a fixed list", () => {
  for (const addUp of routesOf("add_up", func(["Z", "...", "f", "s"], "d"))) {
    assert.equal(addUp("di", 0.5, -2), -1);
    assert.throws(() => addUp("d", 0.5), /expected 3 arguments/);
  }
});

test("ever-new lists of types stay right", () => {
  const addUp = bound("add_up", AddUp);
  for (let number = 0; number < scaled(6_000); number++) {
    const list = [...number.toString(4)].map((digit) => KINDS[digit]);
    assert.equal(addUp(...argumentsFor(list)), totalOf(list));
  }
});
