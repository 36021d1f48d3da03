import assert from "node:assert/strict";
import { test } from "node:test";
import {
  addressOf,
  anonymous,
  array,
  bind,
  bits,
  chars,
  constPointerTo,
  converted,
  find,
  func,
  load,
  offsetof,
  read,
  readMember,
  ref,
  sizeof,
  struct,
  write,
} from "../../mod.ts";
import { compileSource } from "../support/compile.ts";
import { coldAndHot } from "../support/hot.ts";

const library = load(compileSource(`
  struct Series { double scale; signed char count; short items[]; };
  double total(const struct Series *series) {
    double sum = 0;
    for (int i = 0; i < series->count; i++) sum += series->items[i];
    return sum * series->scale;
  }
  int count_of(struct Series series) { return series.count; }
`));
const Series = struct({ scale: "d", count: "c", items: array("s", "count") });
const Open = struct({ scale: "d", count: "c", items: array("s") });
const five = { scale: 2, count: 5, items: [1, 2, 3, 4, 5] };

test("an array of no elements takes no room", () => {
  const Marked = struct({ a: "c", mark: array("i", 0), name: chars(0), b: "c" });
  const value = { a: 1, mark: [], name: "", b: 2 };
  assert.deepEqual([sizeof(Marked), ref(Marked, value).value], [8, value]);
  assert.throws(() => ref(Marked, { mark: [1] }), /member mark: expected an array of 0/);
  assert.throws(() => ref(Marked, { name: "a" }), /member name: .* at most 0 bytes, got/);
  assert.throws(() => ref(Marked).get(["mark", 0]), /no elements/);
});

test("ref makes room for a counted member, and C sees it", () => {
  const total = bind(find(library, "total"), func([constPointerTo(Series)], "d"));
  coldAndHot(() => {
    const cell = ref(Series, five);
    assert.deepEqual([cell.value, cell.bytes.length, total(cell)], [five, 20, 30]);
    assert.deepEqual([read(cell.pointer, Series), cell.get(["items", 4])], [five, 5]);
    assert.deepEqual([total(five), total({ scale: 1, items: Int16Array.of(7, 8) })], [30, 15]);
  }, (round) => total({ scale: 1, items: five.items.slice(round % 5) }));
  assert.throws(() => total([five]), /one value, since its size varies/);
});

test("either the count or the array may be left out, and they must agree", () => {
  assert.deepEqual(ref(Series, { items: [7] }).value, { scale: 0, count: 1, items: [7] });
  assert.deepEqual(ref(Series, { count: 4n }).value.items, [0, 0, 0, 0]);
  assert.deepEqual(ref(Series).value, { scale: 0, count: 0, items: [] });
  assert.throws(
    () => ref(Series, { count: 2, items: [1] }),
    /member items: expected an array of 2/,
  );
  assert.throws(() => ref(Series, { count: -1 }), /member count: expected a count from 0/);
  assert.throws(() => ref(Series, { items: Array(128).fill(0) }), /member count: expected signed/);
});

test("a count that runs past a Ref or a buffer is refused", () => {
  const cell = ref(Series, five);
  const buffer = new Uint8Array(cell.bytes);
  const before = [...buffer];
  const six = { scale: 1, count: 6, items: [1, 2, 3, 4, 5, 6] };
  assert.throws(() => cell.value = six, /at least 22 bytes, got 20/);
  assert.throws(() => write(buffer, Series, six), RangeError);
  assert.deepEqual([[...cell.bytes], [...buffer]], [before, before]);
  for (const [count, message] of [[6, /count is 6, but .* room for 5/], [-1, /a count from 0/]]) {
    cell.set("count", count);
    buffer.set(cell.bytes);
    const reads = [
      () => cell.value,
      () => cell.get("items"),
      () => cell.get(["items", 0]),
      () => read(buffer, Series),
      () => read(Uint8Array.of(0, 0, ...buffer), Series, 2),
    ];
    for (const attempt of reads) assert.throws(attempt, { name: "RangeError", message });
  }
  cell.value = { scale: 1, count: 2, items: [8, 9] };
  assert.throws(() => cell.get(["items", 2]), /from 0 to 1/);
  assert.throws(() => cell.set("items", [1]), /an array of 2/);
});

test("an array with no length gets one from a Ref's value, or from a buffer", () => {
  const list = ref(array("Z"), ["a", "b", null]);
  assert.deepEqual([list.value, list.bytes.length, list.get(1)], [["a", "b", null], 24, "b"]);
  assert.throws(() => list.value = ["a"], /an array of 3/);
  assert.throws(() => list.get(3), RangeError);
  assert.deepEqual(ref(array("i"), []).value, []);
  assert.throws(() => ref(array("i")), /needs a value/);
  assert.throws(() => ref(array("i"), "abc"), TypeError);

  const numbers = new Int32Array(3);
  write(numbers, array("i"), [4, 5], 4);
  assert.deepEqual(read(numbers, array("i")), [0, 4, 5]);
  assert.throws(() => write(numbers, array("i"), [1, 2, 3, 4]), RangeError);
  assert.throws(() => read(addressOf(numbers), array("i")), /needs a length/);
});

test("as a last member with no count, it takes no room unless a Ref was given some", () => {
  const cell = ref(Open, five);
  assert.deepEqual([sizeof(Open), offsetof(Open, ["items", 2]), cell.value], [16, 14, five]);
  assert.deepEqual(read(cell.pointer, Open), { ...five, items: [] });
  assert.equal(readMember(cell.pointer, Open, ["items", 4]), 5);
  write(cell.pointer, Open, { scale: 1, count: 5, items: [] });
  assert.deepEqual(cell.value.items, five.items, "the padding holds elements");
});

test("by value, as in C, the flexible member stays behind", () => {
  const countOf = bind(find(library, "count_of"), func([Open], "i"));
  assert.throws(() => countOf(five), /member items: expected an array of 0/);
});

test("the counted member may be nested, anonymous, converted, or counted by a bit-field", () => {
  const Nested = struct({ id: "i", series: Series });
  assert.deepEqual(ref(Nested, { series: five }).value, { id: 0, series: five });
  assert.deepEqual(ref(Nested, { series: five }).get(["series", "items"]), five.items);
  assert.deepEqual(ref(Nested, { id: 1 }).value.series.items, []);
  const Flat = struct({ id: "i", _: anonymous(Series) });
  assert.deepEqual(ref(Flat, { scale: 2, items: five.items }).value, { id: 0, ...five });

  const Digits = converted(array("C", "size"), {
    toC: (text: string) => [...text].map(Number),
    fromC: (digits) => digits.join(""),
  });
  const Code = struct({ size: bits("I", 4), digits: Digits });
  assert.deepEqual(ref(Code, { digits: "2718" }).value, { size: 4, digits: "2718" });
});

test("text may be flexible, and in any encoding", () => {
  const Named = struct({ length: "I", name: chars("length") });
  assert.deepEqual(ref(Named, { name: "né" }).value, { length: 3, name: "né" });
  assert.deepEqual(ref(Named, { length: 16, name: "a" }).value, { length: 16, name: "a" });
  assert.throws(() => ref(Named, { length: 2, name: "né" }), /at most 2 bytes/);
  assert.deepEqual([...ref(chars(), "hi").bytes], [104, 105, 0]);

  const units = { latin1: 1, "utf-16le": 2, "utf-32le": 4 };
  for (const [encoding, unit] of Object.entries(units)) {
    const cell = ref(chars(4, encoding), "néÿ");
    assert.deepEqual([cell.value, cell.bytes.length, cell.bytes[unit]], ["néÿ", 4 * unit, 0xe9]);
    assert.throws(() => cell.value = "four", /at most 3 .* room for its NUL/);
    assert.throws(() => cell.value = "a\0", /no NUL/);
  }
  assert.equal(ref(chars(3, "utf-16le"), "\u0100\u0001").value, "\u0100\u0001");
  assert.equal(ref(chars(undefined, "wide"), "😀").value, "😀");
  assert.throws(() => chars(4, "ebcdic"), RangeError);
});
