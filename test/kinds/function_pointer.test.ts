import assert from "node:assert/strict";
import { test } from "node:test";
import {
  alloc,
  bind,
  constPointerTo,
  find,
  free,
  func,
  load,
  newCallback,
  opaque,
  pointerTo,
  read,
  ref,
  release,
  struct,
  write,
} from "../../mod.ts";
import { compileSource } from "../support/compile.ts";
import { collectGarbage, scaled } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { bound, library, Point, routesOf, Unary } from "./library.ts";

const Pair = struct({ first: Unary, second: Unary });
const Apply = func([Unary, "i"], "i");
const choose = bound("choose", func(["i"], Unary));
const applyKept = bound("apply_kept", "i)i");
const plusOne = (x) => x + 1;

test("a function parameter takes a JS function, a Callback, a C function and an address", () => {
  using callback = newCallback("i)i", (x) => x * x);
  const given = [
    plusOne,
    callback,
    choose(1),
    choose(2).pointer,
    Number(find(library, "same_int")),
  ];
  for (const apply of routesOf("apply", Apply)) {
    coldAndHot(
      () => assert.deepEqual(given.map((f) => apply(f, 5)), [6, 25, 10, -5, 5]),
      (round) => apply(given[round % 5], 1),
    );
    for (const data of [ref("i"), new Uint8Array(8), "f", {}, undefined]) {
      assert.throws(() => apply(data, 1), { name: "TypeError", message: /^argument 1 / });
    }
  }
});

test("a JS function ends with its call, however that ends", async () => {
  const tooLate = /use newCallback\(\)/;
  for (const keep of routesOf("keep", func([Unary], "v"))) {
    keep(plusOne);
    assert.throws(() => applyKept(1), tooLate);
  }
  await bound("keep", func([Unary], "v"), { async: true })(plusOne);
  assert.throws(() => applyKept(1), tooLate);

  // With none given back, these would all have addresses of their own.
  const refusing = bound("same", func([Unary, "i"], "p"));
  const addresses = new Set();
  for (let round = 0; round < 40_000; round++) {
    addresses.add(refusing(plusOne, 0));
    if (round % 100 === 0) assert.throws(() => refusing(plusOne, 0.5), RangeError);
  }
  assert.ok(addresses.size < 20_000, `${addresses.size} addresses`);
});

test("a reused address runs the new JS function, with that one's signature", () => {
  const apply = bound("apply", Apply);
  const applyByte = bound("apply", func([func(["C"], "i"), "i"], "i"));
  for (let round = 0; round < 40_000; round++) {
    // An address comes round again with either signature, since 16,384 is no multiple of three.
    const [given, x] = round % 3 === 0 ? [applyByte, 1] : [apply, 257];
    assert.equal(given((value) => value + round, 257), x + round);
  }
});

test("a JS function's error reaches the call, synchronous or not", async () => {
  for (const apply of routesOf("apply", Apply)) {
    assert.throws(() => apply(() => assert.fail("inside"), 1), /inside/);
    assert.throws(() => apply(() => 0.5, 1), RangeError);
    assert.equal(apply((x) => apply(plusOne, x) * 10, 1), 20);
  }
  const apply = bound("apply", Apply, { async: true });
  assert.deepEqual(await Promise.all([1, 2].map((k) => apply((x) => x * k, 7))), [7, 14]);
  await assert.rejects(apply(() => assert.fail("inside"), 1), /inside/);
});

test("a Callback must pass the same C values", () => {
  const [Db, Statement] = ["db", "statement"].map((name) => pointerTo(opaque(name)));
  const passes = (wanted, signature, options?) => {
    using callback = newCallback(signature, () => {}, options);
    try {
      return bound("same", func([wanted], "p"))(callback) === callback.pointer;
    } catch (error) {
      assert.match(String(error), /^TypeError: argument 1 of same: expected a function "/);
      return false;
    }
  };
  const Hook = func([Db, "Z", Point], "v");
  for (const signature of ["pp{dd})v", "ZZ{dd})v", func(["p", "Z", Point], "v"), Hook]) {
    assert.ok(passes(Hook, signature));
  }
  const others = [
    "pp{dd})i",
    "pp)v",
    "pp{dd}i)v",
    "pL{dd})v",
    "pp{ll})v",
    "pp<dd>)v",
    "pp_.{dd})v",
  ];
  for (const signature of [...others, func([Statement, "Z", Point], "v")]) {
    assert.ok(!passes(Hook, signature), String(signature));
  }
  assert.deepEqual(["i)i", "I)i", "f)i", "s)i", "l)i"].map((text) => passes(Unary, text)), [
    true,
    false,
    false,
    false,
    false,
  ]);
  const Log = func(["Z", "..."], "v");
  assert.deepEqual(["Z_.id)v", "Z)v", "i_.i)v"].map((text) => passes(Log, text)), [
    true,
    false,
    false,
  ]);
  assert.throws(() => bound("same", func([Hook], "p"))(choose(1)), /got one that is "i\)i"/);
  assert.throws(() => bound("same", func([pointerTo(Hook)], "p"))(ref(Unary)), TypeError);
});

test("a function result can be called, and has its address", () => {
  for (const chosen of routesOf("choose", func(["i"], Unary))) {
    coldAndHot(() => {
      assert.deepEqual([chosen(0), chosen(1)(4), chosen(2)(4)], [null, 8, -4]);
      assert.equal(chosen(1).pointer, bound("choose", "i)p")(1));
      assert.throws(() => chosen(1)("4"), TypeError);
    }, (round) => chosen(1 + round % 2)(round));
  }
});

test("a mark such as SIG_IGN passes back, and is never called", () => {
  const same = bound("same", func([Unary], Unary));
  assert.equal(same(same(1n)).pointer, 1n);
  assert.throws(() => same(1n)(0), RangeError);
});

test("a function from a freed library is refused, to call and to pass", () => {
  const plugin = load(compileSource("int triple(int x) { return 3 * x; }"));
  const triple = read(ref("p", find(plugin, "triple")), Unary);
  const apply = bound("apply", Apply);
  assert.deepEqual([triple(1), apply(triple, 2)], [3, 6]);
  free(plugin);
  assert.throws(() => triple(1), /was freed/);
  assert.throws(() => apply(triple, 1), /was freed/);
});

test("function members pass by value and by pointer, in both directions", async () => {
  const pair = { first: plusOne, second: choose(1) };
  for (const [name, type] of [["apply_pair", Pair], ["apply_pair_at", constPointerTo(Pair)]]) {
    const signature = func([type, "i"], "i");
    for (const apply of routesOf(name, signature)) assert.equal(apply(pair, 3), 8);
    assert.equal(await bound(name, signature, { async: true })(pair, 3), 8);
  }
  const cell = ref(Pair);
  assert.deepEqual(cell.value, { first: null, second: null });
  bound("fill_pair", func([pointerTo(Pair)], "v"))(cell);
  const { first, second } = cell.value;
  assert.deepEqual([first(3), second(3)], [6, -3]);
  cell.value = { first: second, second: first };
  assert.deepEqual(read(cell, "{pp}"), [second.pointer, first.pointer]);
  assert.equal(bound("apply_chosen", func([func([], Unary), "i"], "i"))(() => plusOne, 1), 2);
});

test("a JS function in a Ref lives as long as the Ref, and does not keep it alive", async () => {
  const apply = bind(find(library, "apply_pair_at"), "pi)i");
  const cell = ref(Pair, { first: (x) => x + 2, second: (x) => x * 3 });
  const cyclic = Array.from({ length: 20 }, () => {
    const self = ref(Unary);
    self.value = () => Number(self.pointer);
    return new WeakRef(self);
  });
  for (let round = 0; round < scaled(5, 3); round++) {
    await new Promise((resolve) => setTimeout(resolve));
    collectGarbage();
    assert.equal(apply(cell, 1), 9);
  }
  assert.ok(cyclic.some((weak) => !weak.deref()));
});

test("a JS function is refused at a raw pointer, where nothing would own it", () => {
  const memory = alloc(8);
  assert.throws(() => write(memory, Unary, plusOne), /store what newCallback\(\) gives/);
  write(memory, Unary, choose(2));
  assert.equal(read(memory, Unary)(1), -1);
  release(memory);
});
