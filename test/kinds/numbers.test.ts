// How these types travel is checked by the conformance sets.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  alignof,
  array,
  bind,
  bits,
  char,
  complex,
  converted,
  find,
  func,
  int128,
  longDouble,
  newCallback,
  offsetof,
  pointerTo,
  ref,
  sizeof,
  struct,
  uint128,
  UnsupportedError,
  vector,
} from "../../mod.ts";
import { os, testIf } from "../support/host.ts";
import { bound, library } from "./numbers_library.ts";

const Float4 = vector("f", 4);

test("char has the sign that the compiler gives it", () => {
  const min = bound("char_min", [], "i")();
  const widen = bound("widen_char", [char], "i");
  assert.deepEqual([min, min + 255, "A"].map((value) => widen(value)), [min, min + 255, 65]);
  for (const value of [min - 1, min + 256]) assert.throws(() => widen(value), RangeError);
  const cell = ref(struct({ whole: char, part: bits(char, 3) }));
  cell.bytes.fill(0xff);
  assert.deepEqual(cell.value, min < 0 ? { whole: -1, part: -1 } : { whole: 255, part: 7 });
});

test("a 128-bit integer takes its whole range, and nothing else", () => {
  for (
    const [type, min, max] of [[int128, -(2n ** 127n), 2n ** 127n - 1n], [
      uint128,
      0n,
      2n ** 128n - 1n,
    ]]
  ) {
    const cell = ref(type);
    for (const value of [min, max, 2n ** 64n, 5]) {
      assert.equal(ref(type, value).value, BigInt(value));
    }
    for (const value of [min - 1n, max + 1n, 0.5, 2 ** 53, NaN]) {
      assert.throws(() => cell.value = value, /^RangeError: value: expected (unsigned )?__int128/);
    }
    for (const value of ["1", null, true]) assert.throws(() => cell.value = value, TypeError);
    assert.equal(cell.value, 0n);
  }
  assert.equal(bound("negate", [int128], int128)(2n ** 100n + 1n), -(2n ** 100n) - 1n);
});

test("a vector is aligned to its size, and takes arrays of its length", () => {
  assert.deepEqual([Float4, vector("C", 8)].map((type) => [sizeof(type), alignof(type)]), [
    [16, 16],
    [8, 8],
  ]);
  const add = bound("add_lanes", [Float4, Float4], Float4);
  assert.deepEqual(add([1, 2, 3, 4], Float32Array.of(0.5, 0.5, 0.5, 0.5)), [1.5, 2.5, 3.5, 4.5]);
  assert.throws(() => add([1, 2, 3], [1, 2, 3, 4]), /^RangeError: argument 1 of add_lanes/);
  assert.throws(() => add([1, 2, 3, 4], [1, 2, "3", 4]), /argument 2 of add_lanes, member \[2\]/);
});

test("a vector of another size is unsupported when it is declared", () => {
  for (const [type, length] of [["f", 8], ["f", 3], ["f", 1], ["c", 2], ["d", 8], [int128, 1]]) {
    assert.throws(() => vector(type, length), UnsupportedError);
  }
  assert.throws(() => vector("f", 0), RangeError);
});

test("vector and complex refuse other element types, and extra arguments", () => {
  for (const type of ["B", "p", "Z", "{ff}", array("f", 2), converted("f", {}), undefined]) {
    assert.throws(() => vector(type, 2), TypeError);
    assert.throws(() => complex(type), /^TypeError: type: expected "f", "d" or longDouble/);
  }
  assert.throws(() => complex("i"), TypeError);
  assert.throws(() => complex("f", 2), /at most 1 argument/);
  assert.throws(() => vector("f", 4, 16), /at most 2 arguments/);
});

test("the parts of a complex value or a vector are members", () => {
  const Sample = struct({ tag: "c", z: complex("f"), lanes: vector("s", 4) });
  const cell = ref(Sample);
  cell.set(["z", "im"], 2);
  cell.set(["lanes", 3], -1);
  assert.deepEqual(cell.value, { tag: 0, z: { re: 0, im: 2 }, lanes: [0, 0, 0, -1] });
  assert.deepEqual([offsetof(Sample, "z"), offsetof(Sample, "lanes")], [4, 16]);
});

test("a typed pointer tells these types from their look-alikes", () => {
  const pairs = [[int128, uint128], [longDouble, int128], [Float4, array("f", 4)], [
    complex("d"),
    struct({ re: "d", im: "d" }),
  ]];
  for (const [wanted, other] of pairs) {
    const take = bound("char_min", [pointerTo(wanted)], "v");
    take(ref(wanted));
    assert.throws(() => take(ref(other)), /^TypeError: .*expected a Ref of the type pointed to/);
  }
});

test("a callback of another of these types is refused", () => {
  const sumOfLanes = bound("sum_of_lanes", [func([], Float4)], "f");
  using right = newCallback(func([], vector("f", 4)), () => [1, 2, 3, 4]);
  assert.equal(sumOfLanes(right), 10);
  for (const type of [vector("i", 4), int128, "{f[4]}"]) {
    using wrong = newCallback(func([], type), () => assert.fail());
    assert.throws(() => sumOfLanes(wrong), /^TypeError: .*expected a function/);
  }
});

test("they can be converted, and stand for an A", () => {
  const Hex = converted(int128, { toC: BigInt, fromC: (value) => value.toString(16) });
  assert.equal(bound("negate", [Hex], Hex)("0x10000000000000000"), "-10000000000000000");
  assert.equal(bind(find(library, "negate"), "A)A", { aggregates: [int128, int128] })(1), -1n);
});

testIf(os === "linux", "only Linux has system calls", "a system call takes none of them", () => {
  assert.throws(() => func([int128], "l", { mode: "_$" }), /integers or pointers/);
});
