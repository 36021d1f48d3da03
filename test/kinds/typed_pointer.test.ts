import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import {
  addressOf,
  array,
  chars,
  constPointerTo,
  func,
  newCallback,
  opaque,
  pointerTo,
  ref,
  struct,
} from "../../mod.ts";
import { coldAndHot } from "../support/hot.ts";
import { bound, countCalls, Point, routesOf } from "./library.ts";

const Db = pointerTo(opaque("sqlite3"));
const Statement = pointerTo(opaque("sqlite3_stmt"));

function checkPointer(type, accepted, refused) {
  for (const same of routesOf("same", func([type], type))) {
    coldAndHot(() => {
      for (const value of accepted) assert.equal(same(value), addressOf(value));
      assert.deepEqual([same(null), same(5000n), same(-1n)], [null, 5000n, 2n ** 64n - 1n]);
      const before = countCalls();
      for (const [value, kind] of refused) {
        assert.throws(() => same(value), { name: kind.name, message: /^argument 1 of / });
      }
      assert.equal(countCalls(), before);
    }, (round) => same(round & 1 ? 5000n : accepted[0]));
  }
}

test("a typed pointer takes its own cells and elements, and any bytes that have room", () => {
  using callback = newCallback(")v", () => {});
  const bytes = [
    new ArrayBuffer(8),
    Buffer.alloc(8),
    new Int8Array(9),
    new DataView(new ArrayBuffer(8)),
  ];
  for (const to of [pointerTo, constPointerTo, (type) => pointerTo(() => type)]) {
    checkPointer(to("d"), [
      ref("d"),
      ref(array("d", 2)),
      new Float64Array(1),
      new Float64Array(0),
      ...bytes,
    ], [
      [ref("l"), TypeError],
      [ref(Point), TypeError],
      [callback, TypeError],
      [new Int32Array(2), TypeError],
      [new Uint8Array(7), RangeError],
      [new ArrayBuffer(7), RangeError],
      ["text", TypeError],
      [{}, TypeError],
    ]);
  }
});

test("a handle's cell is neither the handle nor another handle's cell", () => {
  checkPointer(Db, [new Uint8Array(1)], [[ref(Db), TypeError], [new Int32Array(1), TypeError]]);
  checkPointer(pointerTo(Db), [ref(Db), ref(pointerTo(opaque("sqlite3"))), ref("p")], [
    [ref(Statement), TypeError],
    [ref("L"), TypeError],
  ]);
  assert.throws(() => bound("same", func([Db], "p"))(ref(Db)), /sqlite3 \*; pass its value$/);
});

test("structs are one type by their members, even if they point at themselves", () => {
  const link = (value) => {
    const Link = struct({ value, next: pointerTo(() => Link) });
    return Link;
  };
  checkPointer(pointerTo(link("i")), [ref(link("i"))], [[ref(link("f")), TypeError]]);
});

test("text passes for a pointer to char of either sign", () => {
  const cell = ref(chars(4));
  for (const code of "cC") {
    assert.equal(bound("same", func([pointerTo(code)], "p"))(cell), cell.pointer);
  }
  assert.throws(() => bound("same", func([pointerTo("i")], "p"))(cell), TypeError);
});

test("a member whose type comes from a function still takes any typed array", () => {
  const floats = new Float32Array(2);
  assert.equal(ref(pointerTo(() => "d"), floats).value, addressOf(floats));
  assert.throws(() => ref(pointerTo("d"), floats), /expected a Float64Array or bytes/);
});

test("an async call checks its pointers too", async () => {
  const same = bound("same", func([pointerTo("d")], "p"), { async: true });
  const cell = ref("d");
  assert.equal(await same(cell), cell.pointer);
  await assert.rejects(same(ref("i")), TypeError);
});

test("an opaque type can only be pointed to", () => {
  const File = opaque("FILE");
  for (const use of [() => ref(File), () => struct({ File }), () => array(File, 1)]) {
    assert.throws(use, /"FILE" is opaque/);
  }
  assert.throws(() => opaque(""), RangeError);
});
