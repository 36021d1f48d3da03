import assert from "node:assert/strict";
import { test } from "node:test";
import { array, bind, call, find, read, struct, union } from "../../mod.ts";
import { collectGarbage } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { routes, values } from "../support/routes.ts";

const Point = struct({ x: "d", y: "d" });
const Mixed = union({ f: "f", l: "l", bytes: array("C", 12), text: "Z" });
const addPoints = find(values, "add_points");
const add = bind(addPoints, "AA)A", { aggregates: [Point, Point, Point] });

test("a struct is an object, an array if inline, or its exact bytes", () => {
  const bytes = new Uint8Array(Float64Array.of(10, 20).buffer);
  coldAndHot(() => {
    assert.deepEqual(add({ x: 1, y: 2 }, bytes), { x: 11, y: 22 });
    assert.deepEqual(call(addPoints, "A{dd})A", Point, { x: 1, y: 2 }, [3, 4], "{d[2]}"), [[4, 6]]);
    for (const inline of routes("add_points", "{dd}{dd}){dd}")) {
      assert.deepEqual(inline(Float64Array.of(1, 2), bytes), [11, 22]);
    }
  }, (round) => add({ x: round, y: 0.5 }, { x: 1, y: 1 }));
});

test("a wrong struct is refused with its member's path, before C is entered", () => {
  const before = read(find(values, "entries"), "i");
  const origin = { x: 0, y: 0 };
  assert.throws(() => add(origin, { x: 1 }), {
    name: "TypeError",
    message: "argument 2 of add_points, member y: expected double (a number), got undefined",
  });
  assert.throws(() => add(null, origin), /argument 1 of add_points: expected an object, got null/);
  assert.throws(() => add(new Uint8Array(15), origin), /expected exactly 16 bytes, got 15/);
  assert.throws(
    () => call(addPoints, "{dd}{dd}){dd}", [1, 2, 3], [1, 2]),
    /an array of 2, got an array of 3/,
  );
  assert.equal(read(find(values, "entries"), "i"), before);
});

test("each A needs exactly one aggregate type", () => {
  assert.throws(() => bind(addPoints, "AA)A", { aggregates: [Point] }), /expected 3 .* got 1/);
  assert.throws(() => bind(addPoints, "A)v", { aggregates: ["i"] }), /expected a struct, union/);
  assert.throws(() => call(addPoints, "A)v", { x: "d" }, { x: 1 }), /expected a type/);
  assert.throws(() => call(addPoints, "A)v", Point), /expected 2 arguments, got 1/);
});

test("a getter that calls tsdc while its struct is converted corrupts nothing", () => {
  const Tagged = struct({ name: "Z", data: "p", at: Point });
  const sum = bind(find(values, "tagged_sum"), "ZA)i", { aggregates: [Tagged] });
  const other = { name: "x".repeat(50), data: Uint8Array.of(9), at: { x: 9, y: 9 } };
  let collect = true;
  const tagged = {
    name: "seven!!",
    get data() {
      return Uint8Array.of(100);
    },
    at: {
      x: 1000,
      get y() {
        if (collect) collectGarbage();
        Array.from({ length: collect ? 1000 : 0 }, () => new Uint8Array(1).buffer);
        return sum("other", other) + add({ x: 1, y: 1 }, { x: 1, y: 1 }).x;
      },
    },
  };
  coldAndHot(() => {
    collect = true;
    assert.equal(sum("abc", tagged), 3 + 7 + 100 + 1000 + 82 + 2);
    collect = false;
  }, () => sum("abc", other));
});

test("a getter's own error passes through unchanged", () => {
  const error = new Error("from the getter");
  const point = {
    x: 1,
    get y() {
      throw error;
    },
  };
  assert.throws(() => add(point, point), (thrown) => thrown === error);
  assert.deepEqual(add({ x: 1, y: 1 }, { x: 1, y: 1 }), { x: 2, y: 2 });
});

test("a union from C reads as any member and passes back with its bytes intact", () => {
  const mixed = call(find(values, "make_mixed"), ")A", Mixed);
  const lastByte = bind(find(values, "last_byte_of"), "A)i", { aggregates: [Mixed] });
  assert.deepEqual([mixed.f, mixed.bytes[11], lastByte(mixed), lastByte({ f: 1.5 })], [
    1.5,
    0xab,
    0xab,
    0,
  ]);
  assert.deepEqual(
    Object.keys(mixed.toJSON()),
    ["f", "l", "bytes"],
    "the wild string is not followed",
  );

  const inline = call(find(values, "make_mixed"), ")<flC[12]>");
  assert.equal(inline[0], 1.5);
  assert.equal(call(find(values, "last_byte_of"), "<flC[12]>)i", inline), 0xab);
  assert.throws(() => lastByte(inline), /a union of this type/);
});

test("a union needs exactly one of its keys", () => {
  const lastByte = bind(find(values, "last_byte_of"), "A)i", { aggregates: [Mixed] });
  for (const value of [{}, { f: 1, l: 1n }, { g: 1 }, 5]) {
    assert.throws(() => lastByte(value), TypeError);
  }
});

test("the largest aggregates allowed pass and return", () => {
  const bytes = Uint8Array.from({ length: 128 * 1024 }, (_, index) => index * 7);
  const [flipped] = call(find(values, "flip_huge"), "{C[131072]}){C[131072]}", bytes);
  assert.ok(
    flipped.length === bytes.length &&
      flipped.every((byte, index) => byte === (bytes[index] ^ 0xff)),
  );
});
