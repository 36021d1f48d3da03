// A getter or conversion runs after the addresses of earlier values were taken.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  alloc,
  bind,
  constPointerTo,
  converted,
  dlopen,
  find,
  freeCallback,
  func,
  lazyLibrary,
  newCallback,
  own,
  pointerTo,
  release,
  struct,
  text,
} from "../../mod.ts";
import { compileSource } from "../support/compile.ts";
import { coldAndHot } from "../support/hot.ts";
import { routes } from "../support/routes.ts";

const { library, symbols: { entries } } = dlopen(
  compileSource(`
    typedef struct { const void *base; int length; } Slice;
    static int count;
    int entries(void) { return count; }
    int by_value(Slice slice, int extra) { return count++, slice.length + extra; }
    int by_pointer(const Slice *slice, int extra) { return count++, slice->length + extra; }
    int before_int(void *buffer, int extra) { return count++, extra; }
    int before_slice(void *buffer, Slice slice) { return count++, slice.length; }
    int before_pointer(void *buffer, const Slice *slice) { return count++, slice->length; }
    int from_callback(Slice (*make)(void)) { return count += make().base != 0; }`),
  { entries: ")i" },
);
const Slice = struct({ base: "p", length: "i" });
const Deferred = converted("i", { toC: (produce) => produce() });

/** Each makes a pointer, and a function that ends what it points at. */
const POINTEES = {
  "typed array": (bytes = new Uint8Array(64)) => [bytes, () => bytes.buffer.transfer(0)],
  ArrayBuffer: (buffer = new ArrayBuffer(64)) => [buffer, () => buffer.transfer(0)],
  DataView: (buffer = new ArrayBuffer(64)) => [new DataView(buffer), () => buffer.transfer(0)],
  resizable: (buffer = new ArrayBuffer(64, { maxByteLength: 64 })) => [
    new Uint8Array(buffer),
    () => buffer.resize(8),
  ],
  owned: (handle = own(alloc(8), release)) => [handle, () => handle[Symbol.dispose]()],
  callback: (callback = newCallback(")v", () => {})) => [callback, () => freeCallback(callback)],
};

/** The arguments of calls in which a later member, or a later argument, ends the pointee. */
function spoiledArguments() {
  return Object.values(POINTEES).flatMap((make) => {
    const [[first, endFirst], [second, endSecond]] = [make(), make()];
    return [
      [{
        base: first,
        get length() {
          return endFirst(), 1;
        },
      }, () => 1],
      [{ base: second, length: 1 }, () => (endSecond(), 1)],
    ];
  });
}

const REJECTED = { name: "TypeError", message: /detached|shrunk|disposed|freed/ };
const CASES = [
  ["by_value", func([Slice, Deferred], "i"), (slice) => slice],
  ["by_pointer", func([constPointerTo(Slice), Deferred], "i"), (slice) => [slice]],
];

test("a pointee that ends while later values are converted is rejected before C runs", () => {
  const good = { base: new Uint8Array(8), length: 2 };
  for (const [name, type, wrap] of CASES) {
    routes(name, type, library).forEach((route, index) => {
      const check = () => {
        const before = entries();
        for (const [slice, extra] of spoiledArguments()) {
          assert.throws(() => route(wrap(slice), extra), REJECTED);
        }
        assert.equal(entries(), before);
        assert.equal(route(wrap(good), () => 3), 5);
      };
      if (index === 0) coldAndHot(check, () => route(wrap(good), () => 3));
      else check();
    });
  }
});

const sliceOf = (produce) => ({
  base: null,
  get length() {
    return produce();
  },
});

/** Each kind of later argument that can run a program's code. */
const LATER = [
  ["before_int", Deferred, (produce) => produce],
  ["before_slice", Slice, sliceOf],
  ["before_pointer", constPointerTo(Slice), sliceOf],
];
const VIEWS = [
  (buffer) => buffer,
  (buffer) => new Uint8Array(buffer),
  (buffer) => new Uint8Array(buffer, 0, 16),
  (buffer) => new DataView(buffer),
  (buffer) => new DataView(buffer, 0, 16),
];

test("a buffer argument that shrinks after its size was checked is rejected before C runs", () => {
  const types = [pointerTo(Slice), constPointerTo(Slice), text("utf-16le")];
  LATER.forEach(([name, later, wrap], index) => {
    const type = func([types[index], later], "i");
    const inline = lazyLibrary(null).inline(name, () => type, () => 3);
    for (const route of [...routes(name, type, library), inline]) {
      for (const viewOf of VIEWS) {
        for (const size of [1, 0]) {
          const buffer = new ArrayBuffer(16, { maxByteLength: 32 });
          const [view, before] = [viewOf(buffer), entries()];
          assert.throws(
            () => route(view, wrap(() => (buffer.resize(size), 3))),
            /^TypeError: argument 1 .*shrunk/,
          );
          assert.equal(entries(), before);
          buffer.resize(16);
          assert.equal(route(view, wrap(() => (buffer.resize(32), 3))), 3);
          assert.throws(
            () => route(view, wrap(() => (buffer.transfer(0), 3))),
            /^TypeError: argument 1 .*detached/,
          );
        }
      }
    }
  });
});

test("an async call rejects such a pointee too", async () => {
  const before = entries();
  for (const [name, type, wrap] of CASES) {
    const fn = bind(find(library, name), type, { async: true });
    for (const [slice, extra] of spoiledArguments()) {
      await assert.rejects(fn(wrap(slice), extra), { name: "TypeError" });
    }
  }
  assert.equal(entries(), before);
});

test("a callback's result that ends its own pointee is an error, and C gets zero", () => {
  const fromCallback = bind(find(library, "from_callback"), func([func([], Slice)], "i"));
  const before = entries();
  for (const [slice] of spoiledArguments().filter((_, index) => index % 2 === 0)) {
    assert.throws(() => fromCallback(() => slice), REJECTED);
  }
  assert.equal(entries(), before);
});

test("empty and resizable buffers that stay whole are accepted", () => {
  const growing = new ArrayBuffer(8, { maxByteLength: 64 });
  const empty = new ArrayBuffer(0, { maxByteLength: 8 });
  for (const route of routes("by_value", CASES[0][1], library)) {
    for (const base of [new Uint8Array(0), empty, growing, new DataView(growing)]) {
      assert.equal(
        route({ base, length: 1 }, () => (growing.resize(growing.byteLength + 1), 1)),
        2,
      );
    }
  }
});
