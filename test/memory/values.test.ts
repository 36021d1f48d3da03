import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { runInNewContext } from "node:vm";
import {
  anonymous,
  array,
  bind,
  bits,
  chars,
  constPointerTo,
  find,
  func,
  load,
  offsetof,
  ref,
  sizeof,
  struct,
  union,
  write,
} from "../../mod.ts";
import { coldAndHot } from "../support/hot.ts";

const Point = struct({ x: "i", y: "i" });
const Shape = struct({
  name: "Z",
  corners: array(Point, 2),
  on: bits("B", 1),
  fill: union({ color: "I", origin: Point }),
  valueOf: "s",
});

test("members left out of an initial value are zero, at any depth", () => {
  const { name, corners, on, fill, valueOf } = ref(Shape, { corners: [{}, { y: 2 }] }).value;
  assert.deepEqual([name, on, fill.color, valueOf], [null, false, 0, 0]);
  assert.deepEqual(corners, [{ x: 0, y: 0 }, { x: 0, y: 2 }]);
  assert.deepEqual(ref(Shape, { fill: { origin: { y: 3 } } }).get(["fill", "origin"]), {
    x: 0,
    y: 3,
  });
  assert.deepEqual(ref(Shape, { fill: {}, name: undefined }).bytes, ref(Shape).bytes);
  assert.deepEqual(ref(Point, runInNewContext("({ x: 1 })")).value, { x: 1, y: 0 });
  assert.throws(() => ref(Shape, { corners: [{}] }), /an array of 2/);
  assert.throws(() => ref(Point).value = { x: 1 }, /member y: /);
  assert.throws(() => write(ref(Point), Point, { x: 1 }), /member y: /);
});

test("a copy for a pointer to const has zeros for them, whatever its memory held", () => {
  const memcpy = bind(find(load("c"), "memcpy"), func(["p", constPointerTo(Shape), "L"], "v"));
  const copy = new Uint8Array(sizeof(Shape) * 2);
  const ones = new Uint8Array(sizeof(Shape)).fill(255);
  coldAndHot(() => {
    memcpy(copy, [ones, ones], copy.length);
    memcpy(copy, [{}, { corners: [{}, {}], fill: {} }], copy.length);
    assert.deepEqual(copy, new Uint8Array(copy.length));
  }, (round) => memcpy(copy, { fill: { color: round } }, 1));
});

test("what leaves a member out is a plain object with no unknown key", () => {
  assert.throws(() => ref(Shape, { corners: [{}, { x: 1, z: 2 }] }), {
    name: "TypeError",
    message: "value, member corners[1]: there is no member z; there are x, y",
  });
  assert.throws(() => ref(Shape, { fill: { colour: 1 } }), /one key of color, origin; got colour/);
  const others = [
    Promise.resolve(),
    new Map([["x", 1]]),
    [],
    new Date(),
    ref(Point),
    new Int32Array(2),
  ];
  for (const value of others) {
    assert.throws(() => ref(Point, value), /expected a plain object/);
    assert.throws(() => ref(union({ x: "i" }), value), TypeError);
  }
  const whole = new class {
    x = 1;
    y = 2;
    z = 3;
  }();
  assert.deepEqual(ref(Point, whole).value, { x: 1, y: 2 });
});

test("bytes from another realm are bytes", () => {
  const bytes = runInNewContext("Uint8Array.of(97, 0, 0, 0, 2, 0, 0, 0)");
  assert.deepEqual([ref(Point, bytes).value, ref(chars(8), bytes).value], [{ x: 97, y: 2 }, "a"]);
});

test("a union from C spreads, lists and clones the members that are safe to read", () => {
  const Event = union({ tag: "i", at: Point, text: "Z" });
  const cell = ref(Event, { at: { x: 1, y: 0x7f000000 } });
  const safe = { tag: 1, at: { x: 1, y: 0x7f000000 } };
  const { value } = cell;
  for (const copy of [{ ...value }, structuredClone(value), JSON.parse(JSON.stringify(value))]) {
    assert.deepEqual(copy, safe);
  }
  assert.equal(inspect(value), inspect(safe));
  assert.throws(() => cell.value = { ...value, tag: 3 }, /one key of tag, at, text; got tag, at/);
  assert.throws(() => value.tag = 3, TypeError);
  assert.deepEqual(cell.value, value);
  assert.notDeepEqual(ref(Event).value, value);
  assert.notDeepEqual(ref("<Z>", { 0: 1n }).value, ref("<Z>").value);
  assert.equal(ref(Event, { text: "read when asked" }).value.text, "read when asked");
});

const Tagged = struct({
  tag: "c",
  gap: anonymous(bits("C", 3)),
  as: anonymous(union({ whole: "l", _: anonymous(struct({ low: "I", high: "I" })), text: "Z" })),
  at: anonymous(Point),
});

test("an anonymous member's members are its parent's", () => {
  const given = { tag: 1, low: 2, high: 0x7f000000, x: 3, y: 4 };
  const cell = ref(Tagged);
  coldAndHot(() => {
    cell.value = given;
    assert.deepEqual(cell.value, { ...given, whole: 0x7f00000000000002n });
  }, (round) => ref(Tagged, { low: round }).value.whole);
  assert.deepEqual(Object.keys(cell.value), ["tag", "whole", "low", "high", "x", "y"]);
  assert.match(inspect(cell.value), /low: 2/);
  assert.deepEqual([offsetof(Tagged, "high"), offsetof(Tagged, "y"), cell.get("low")], [12, 20, 2]);
  assert.throws(() => cell.get("as"), /no member as/);
  assert.throws(() => cell.get("gap"), /no member gap/);
  assert.equal(ref(Tagged, { text: "lazy" }).value.text, "lazy");
});

test("an anonymous union takes one alternative, or passes back with its bytes intact", () => {
  const cell = ref(Tagged, { text: "kept" });
  const { value } = cell;
  value.tag = 9;
  cell.value = value;
  assert.deepEqual([cell.get("tag"), cell.get("text")], [9, "kept"]);
  assert.throws(() => value.low = 1, TypeError);
  const rest = { tag: 0, x: 0, y: 0 };
  assert.throws(
    () => cell.value = { ...value },
    /one key of whole, low, high, text; got whole, low/,
  );
  assert.throws(() => cell.value = rest, /got none/);
  assert.throws(() => cell.value = { ...rest, low: 1 }, /member high: /);
  assert.throws(() => ref(Tagged, { lwo: 1 }), /there is no member lwo/);
});
