import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import {
  addressOf,
  alloc,
  anonymous,
  array,
  bind,
  bits,
  chars,
  converted,
  find,
  func,
  load,
  overlay,
  pointerTo,
  read,
  readArray,
  readMember,
  ref,
  release,
  sizeof,
  struct,
  union,
  view,
  write,
  writeMember,
} from "../../mod.ts";
import { collectGarbage, scaled } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { seeded } from "../support/random.ts";
import { cPath, seededRecord } from "../types/seeded_records.ts";

const libc = load("c");
const Point = struct({ x: "i", y: "i" });
const Shape = struct({
  name: "Z",
  label: chars(4),
  corners: array(Point, 2),
  level: bits("i", 3),
  fill: union({ color: "I", origin: Point }),
  on: converted("i", { toC: (on) => +on, fromC: Boolean }),
});

const isList = (place) => Symbol.iterator in place;
const step = (place, key) => isList(place) ? place.at(key) : place[key];

test("an overlay agrees with read and write on every member of seeded types", () => {
  const random = seeded(2026);
  const noise = (size) => Uint8Array.from({ length: size }, () => random.below(256));
  let checked = 0;
  for (let round = 0; round < scaled(400, 60); round++) {
    const { type, leaves, c } = seededRecord(random);
    const size = sizeof(type);
    const [memory, cell] = [alloc(size + 1), ref(type)];
    const buffer = new Uint8Array(size + 3).subarray(3);
    const places = [[memory + 1n, view(memory + 1n, size)], [cell, cell.bytes], [buffer, buffer]];
    const [place, bytes] = places[round % 3];
    const laid = overlay(place, type);
    bytes.set(noise(size));
    const expected = new Uint8Array(bytes);
    for (const { path } of leaves.filter((leaf) => !leaf.empty)) {
      const message = `${cPath(path)} of ${c}`;
      const [parent, key] = [path.slice(0, -1).reduce(step, laid), path.at(-1)];
      assert.equal(step(parent, key), path.reduce((v, k) => v[k], read(place, type)), message);
      const drawn = readMember(noise(size), type, path);
      // A NaN's bits are the engine's choice.
      const value = Number.isNaN(drawn) ? 0.5 : drawn;
      if (isList(parent)) parent.set(key, value);
      else parent[key] = value;
      writeMember(expected, type, path, value);
      assert.deepEqual(bytes, expected, message);
      assert.equal(step(parent, key), value, message);
      checked++;
    }
    release(memory);
  }
  assert.ok(checked > 200);
});

test("members of every kind read and write in place, cold and hot", () => {
  const cell = ref(Shape);
  const shape = overlay(cell);
  coldAndHot(() => {
    cell.bytes.fill(0);
    Object.assign(shape, { name: "kept", label: "abc", level: -4, on: true, fill: { color: 7 } });
    shape.corners.set(0, { x: 1, y: 2 });
    shape.corners.at(1).y += 5;
    shape.fill.origin.y = 9;
    const { fill, ...rest } = cell.value;
    const corners = [{ x: 1, y: 2 }, { x: 0, y: 5 }];
    assert.deepEqual(rest, { name: "kept", label: "abc", corners, level: -4, on: true });
    assert.deepEqual([fill.origin, shape.name, shape.on], [{ x: 7, y: 9 }, "kept", true]);
    assert.deepEqual([...shape.corners].map(({ y }) => y), [2, 5]);
  }, (round) => shape.fill.origin.x = shape.corners.at(round & 1).x + round);
});

test("a refused value or index changes nothing", () => {
  const cell = ref(Shape);
  const shape = overlay(cell);
  const numbers = overlay(cell, array("s", 2), 8);
  assert.throws(() => shape.fill.color = -1, /^RangeError: value, member color: expected unsigned/);
  assert.throws(() => shape.level = 4, /^RangeError: value, member level: /);
  assert.throws(() => shape.label = "four", /member label: /);
  assert.throws(() => shape.corners.set(1, { x: 1 }), /member \[1\].y: /);
  assert.throws(() => numbers.set(1, 2 ** 15), /member \[1\]: expected short/);
  assert.throws(() => numbers[0] = 1, TypeError);
  for (const index of [2, -1, 0.5, NaN, 2 ** 32, 2n]) {
    assert.throws(() => numbers.at(index), RangeError);
    assert.throws(() => numbers.set(index, 1), RangeError);
  }
  assert.throws(() => numbers.at("0"), TypeError);
  assert.deepEqual(cell.bytes, ref(Shape).bytes);
});

test("only an aggregate is laid over memory that holds it", () => {
  assert.throws(() => overlay(new Uint8Array(7), Point), /at least 8 bytes, got 7/);
  assert.throws(() => overlay(ref(Point), Point, 1), RangeError);
  assert.throws(() => overlay(overlay(ref(array(Point, 2))).at(1), Point, 4), /12 bytes, got 8/);
  for (const pointer of [null, 0n, 8n, -4n, 2n ** 64n + 2n ** 32n]) {
    assert.throws(() => overlay(pointer, Point), RangeError);
  }
  assert.throws(() => overlay(ref("i")), /expected a struct, union or array, got int/);
  assert.throws(() => overlay(ref(chars(2))), /got text/);
  assert.throws(() => overlay(new Uint8Array(8)), /a Ref, or a type after it/);
});

test("an overlay passes as a pointer to its type, and as a value", () => {
  const copy = bind(find(libc, "memmove"), func([pointerTo(Point), pointerTo(Point), "L"], "p"));
  const cell = ref(Shape, { corners: [{ x: 1 }, { y: 2 }], fill: { color: 3 } });
  const shape = overlay(cell);
  assert.deepEqual([addressOf(shape), addressOf(shape.corners.at(1))], [
    cell.pointer,
    cell.pointer + 20n,
  ]);
  assert.equal(copy(shape.corners, shape.corners.at(1), 8), cell.pointer + 12n);
  assert.deepEqual(read(shape.corners.at(0), Point), { x: 0, y: 2 });
  assert.throws(() => copy(shape, shape, 0), /the type pointed to/);
  const other = ref(Shape, shape);
  overlay(other).fill = shape.fill;
  assert.deepEqual(other.bytes, cell.bytes);
  assert.throws(() => ref(Point, { ...shape.corners.at(0), x: 1 }), /spreading an overlay/);
  assert.throws(() => shape.fill = { ...shape.fill, color: 1 }, /spreading an overlay/);
  assert.equal(JSON.stringify(shape.corners.at(0)), '{"x":0,"y":2}');
  assert.equal(
    bind(find(libc, "strlen"), "Z)i")(overlay(Uint8Array.of(1, 1, 0), array("C"), 1)),
    1,
  );
});

test("it keeps alive a Ref or buffer beneath it, and the strings stored through it", () => {
  const inCell = overlay(ref(struct({ shape: Shape, ballast: array("C", 999) }))).shape;
  const inBuffer = overlay(new ArrayBuffer(999), Shape);
  for (const shape of [inCell, inBuffer]) {
    Object.assign(shape, { name: "kept".repeat(9), level: 3 });
  }
  collectGarbage();
  Array.from({ length: 3000 }, (_, size) => new Uint8Array(new ArrayBuffer(size % 1100)).fill(85));
  for (const shape of [inCell, inBuffer]) {
    assert.deepEqual([shape.name, shape.level], ["kept".repeat(9), 3]);
  }

  const raw = alloc(sizeof(Shape));
  assert.throws(() => overlay(raw, Shape).name = "orphan", /allocString/);
  release(raw);
});

test("a buffer that is detached or has shrunk beneath it is refused", async () => {
  const fill = bind(find(libc, "memset"), "piL)p");
  const [moved, shrunk] = [new ArrayBuffer(8), new ArrayBuffer(8, { maxByteLength: 8 })];
  const points = [overlay(moved, Point), overlay(shrunk, Point)];
  await assert.rejects(
    bind(find(libc, "memset"), "piL)p", { async: true })(points[1], 0, 8),
    /resizable/,
  );
  moved.transfer(0);
  shrunk.resize(4);
  for (const point of points) {
    for (const use of [() => point.y, () => point.y = 1, () => fill(point, 0, 8)]) {
      assert.throws(use, TypeError);
    }
  }
});

test("values that straddle the MiB boundaries of a large allocation are whole", () => {
  const MiB = 2 ** 20;
  const [size, Wide] = [70 * MiB, struct({ first: "i", rest: array("i", 5000), last: "i" })];
  const memory = alloc(size);
  const boundary = (memory | BigInt(MiB - 1)) + 1n;
  for (let index = 0n; index < 68n; index++) {
    const at = boundary + index * BigInt(MiB) - 2n;
    write(at, Point, { x: Number(index), y: -1 });
    overlay(at, Point).x += 0x10000;
    overlay(at, Wide).last = 7;
    assert.deepEqual(read(at, Point), { x: Number(index) + 0x10000, y: -1 });
    assert.deepEqual([read(at, "i", 20_004), read(at, Wide).last], [7, 7]);
  }
  const all = overlay(memory, array("C", size));
  all.set(size - 1, 9);
  assert.equal(view(memory, size)[size - 1], 9);
  release(memory);
});

test("a flexible member is as long as its count or its Ref says", () => {
  const Counted = struct({ id: "i", body: struct({ count: "i", items: array(Point, "count") }) });
  const cell = ref(Counted, { body: { items: [{ x: 1 }, { x: 2 }] } });
  for (const { body } of [overlay(cell), overlay(cell.pointer, Counted)]) {
    body.items.at(1).y = 5;
    assert.deepEqual([body.items.length, cell.value.body.items[1]], [2, { x: 2, y: 5 }]);
    assert.throws(() => body.items.at(2), RangeError);
  }
  overlay(cell).body.count = 3;
  assert.throws(() => overlay(cell).body.items, /count is 3, but the memory has room for 2/);

  const Open = struct({ id: "i", items: array("s") });
  const open = ref(Open, { items: [7, 8] });
  assert.deepEqual([[...overlay(open).items], overlay(open.pointer, Open).items.length], [
    [7, 8],
    0,
  ]);
  assert.deepEqual([...overlay(overlay(open.pointer, Open).items, array("s", 2))], [7, 8]);
  assert.equal(overlay(new Uint8Array(17), array(Point)).length, 2);
  assert.equal(overlay(ref(struct({ n: "c", text: chars("n") }), { text: "ab" })).text, "ab");
});

test("a member may have any name, or none", () => {
  const names = ["__proto__", "constructor", "bytes", "length", "toJSON", 'a"];throw 1;//'];
  const cell = ref(struct(Object.fromEntries(names.map((name) => [name, "i"]))));
  names.forEach((name, index) => overlay(cell)[name] = index + 1);
  assert.deepEqual(readArray(overlay(cell), "i", 6), [1, 2, 3, 4, 5, 6]);
  assert.equal(view(overlay(cell), 4)[0], 1);
  const pair = overlay(cell, "{i<if>}");
  pair[0] += pair[1][0];
  assert.equal(overlay(cell, struct({ _: anonymous(union({ _: anonymous(Point) })) })).x, 3);
});

test("readArray copies a number of elements, or those before a null or zero", () => {
  const list = ref(array("Z"), ["a", "b", null, "c"]);
  assert.deepEqual(readArray(list.pointer, "Z"), ["a", "b"]);
  assert.deepEqual(readArray(list, "Z", 4n), ["a", "b", null, "c"]);
  assert.deepEqual(readArray(Int16Array.of(256, -1, 0), "s"), [256, -1]);
  assert.deepEqual(readArray(Uint8Array.of(1, 0, 0, 0, 0, 9, 0, 0), "{cs}"), [[1, 0]]);
  assert.deepEqual(readArray(null, "i", 0), []);
  assert.throws(() => readArray(null, "i"), RangeError);
  assert.throws(() => readArray(list, "Z", 5), /at least 40 bytes, got 32/);
  assert.throws(() => readArray(Int16Array.of(1, 2), "s"), /a null or zero within its 4 bytes/);
  assert.throws(() => readArray(list, "Z", -1), RangeError);
  assert.throws(() => readArray(list, "{}"), TypeError);

  const count = 600_000;
  const memory = alloc((count + 1) * 4);
  view(memory, count * 4).fill(1);
  assert.equal(readArray(memory, "i").length, count);
  release(memory);
});

test("the console shows contents, and follows no pointer that may be wild", () => {
  const show = (value) => inspect(value, { depth: 4 }).replace(/\s+/g, " ");
  const cell = ref(Shape, { name: "own", label: "ab", level: -1 });
  assert.equal(show(ref("i", 4)), "Ref { value: 4 }");
  assert.equal(show(overlay(cell).corners.at(0)), "Overlay { x: 0, y: 0 }");
  assert.match(
    show(cell),
    /name: .own., label: .ab., corners: \[ \{ x: 0.* level: -1, fill: \{ color: 0/,
  );
  write(cell.pointer, "p", 123149038190592n);
  for (const shown of [cell, overlay(cell), overlay(cell.pointer, Shape)]) {
    assert.match(show(shown), /name: 123149038190592n/);
  }
  const never = () => assert.fail("a conversion ran");
  assert.equal(show(ref(converted("i", { fromC: never }))), "Ref { value: 0 }");
  assert.match(show(ref(array("C", 1_000_000))), /999901 more items/);
  const hidden = { customInspect: false, showHidden: true, depth: 1 };
  assert.doesNotMatch(inspect({ ...overlay(cell.pointer, Shape) }, hidden), /ArrayBuffer/);
});

test("a union that repeats one type exponentially often is laid over, read and shown", () => {
  const cell = ref(Array(60).fill(0).reduce((inner) => union({ a: inner, b: inner }), "i"));
  const [inPlace, copy] = [overlay(cell), cell.value];
  assert.deepEqual([addressOf(inPlace.a.b), Object.keys(copy.b.a)], [cell.pointer, ["a", "b"]]);
  assert.match(inspect(cell, { depth: null }), /\[union\]/);
});
