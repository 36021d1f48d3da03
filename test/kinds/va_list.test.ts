// Where each type of argument lies is checked by the conformance sets.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import {
  array,
  bind,
  call,
  converted,
  cppClass,
  find,
  func,
  load,
  newCallback,
  pointerTo,
  ref,
  struct,
  vaList,
  vararg,
} from "../../mod.ts";
import { assertPrinted } from "../support/child.ts";
import { compileFixture } from "../support/compile.ts";
import { cpu, os, testIf } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { runWithLibrary } from "../support/lifecycle_library.ts";

const library = load(compileFixture("va_lists.c"));
const bound = (name, parameters, result, options?) =>
  bind(find(library, name), func(parameters, result), options);

const digits = bound("digits", ["i", vaList], "l");
const NINE = [1n, 2n, 3n, 4n, 5n, 6n, 7n, 8n, 9n];
const ENDED = /this va_list ended with its callback$/;

/** Each way to have C call a function with a count and a list of the digits from one to nine. */
function sources(options?) {
  const withList = bound("with_list", [func(["i", vaList], "i"), "i", "..."], "i", options);
  return [
    (fn) => withList(fn, 9, ...NINE),
    bound("count_to_nine", [func(["i", "..."], "i")], "i", options),
  ];
}

function readAndHandOn(count, list) {
  const seen = [];
  for (; count > 0; count--) seen.push(digits(count, list), list.next("l"));
  assert.deepEqual(
    seen,
    NINE.flatMap((digit, index) => [BigInt(NINE.slice(index).join("")), digit]),
  );
  return 1;
}

test("handing a list on gives the rest, and uses none of it up", () => {
  for (const source of sources()) {
    const warm = (_count, list) => Number(digits(1, list));
    coldAndHot(() => assert.equal(source(readAndHandOn), 1), () => source(warm));
  }
});

test("a list ends with its callback, even one that throws", () => {
  for (const source of sources()) {
    const kept = [];
    source((_count, list) => kept.push(list));
    assert.throws(() => source((_count, list) => (kept.push(list), assert.fail("no"))), /no/);
    for (const list of kept) {
      assert.throws(() => list.next("l"), ENDED);
      assert.throws(() => digits(1, list), ENDED);
      source(() => (assert.throws(() => list.next("l"), ENDED), 0));
    }
  }
});

test("a list outlasts the callbacks that nest inside its own", () => {
  for (const source of sources()) {
    source((_count, outer) => {
      source((_count, inner) => {
        assert.deepEqual([outer.next("l"), inner.next("l"), outer.next("l")], [1n, 1n, 2n]);
        return 0;
      });
      assert.equal(digits(7, outer), 3456789n);
      return 0;
    });
  }
});

test("from another thread, a list lasts until the callback's promise settles", async () => {
  for (const source of sources({ async: true })) {
    let kept;
    assert.equal(await source(readAndHandOn), 1);
    const result = await source(async (count, list) => {
      kept = list;
      await setTimeout(1);
      sources()[1](readAndHandOn);
      return readAndHandOn(count, list);
    });
    assert.equal(result, 1);
    assert.throws(() => kept.next("l"), ENDED);
  }
});

testIf(os !== "windows", "needs POSIX", "a list ends when its thread is cancelled", () => {
  const script = `let hook;
    const list = await new Promise((resolve) => {
      const wait = (_text, rest) => new Promise(() => resolve(rest));
      c.start_service(hook = tsdc.newCallback(tsdc.func(["Z", "..."], "{lll}"), wait).ref());
    });
    list.next("l");
    c.stop_service(0);
    hook.unref();
    try {
      list.next("l");
    } catch ({ message }) {
      console.log(message);
    }`;
  assertPrinted(runWithLibrary(script), "this va_list ended with its callback\n");
});

test("an async call, which could outlive a list, refuses it", async () => {
  const later = bound("digits", ["i", vaList], "l", { async: true });
  let promise;
  sources()[0]((_count, list) => (promise = later(1, list), 0));
  await assert.rejects(promise, /^TypeError: argument 2 of digits: an async call cannot take/);
});

test("vaList takes nothing but a list, and is only a parameter", () => {
  for (const value of [null, 4096n, [1n], new Uint8Array(32), { next() {} }]) {
    assert.throws(() => digits(0, value), /^TypeError: argument 2 of digits: expected the va_list/);
  }
  const uses = [
    () => func([], vaList),
    () => struct({ list: vaList }),
    () => ref(vaList),
    () => pointerTo(vaList),
  ];
  for (const use of uses) assert.throws(use, /can only be a function's parameter/);
});

test("next refuses a type that cannot be passed, and moves past nothing", () => {
  sources()[1]((_count, list) => {
    for (
      const type of ["v", "ii", undefined, array("i", 2), struct({ all: array("c", 2 ** 20) })]
    ) {
      assert.throws(() => list.next(type));
    }
    assert.equal(list.next(converted("l", { fromC: String })), "1");
    return 0;
  });
});

test("a C++ object among the arguments is read as its address", () => {
  const Text = cppClass({ size: 32 });
  const signature = func(["i", "..."], "p");
  using callback = newCallback(signature, (_count, rest) => rest.next(Text));
  assert.equal(call(callback, signature, 1, vararg(Text, 8192n)), 8192n);
});

test("a null va_list is an error to read", () => {
  using callback = newCallback(func([vaList], "i"), (list) => list.next("i"));
  assert.throws(() => call(callback, "p)i", null), /^RangeError: C passed a null va_list/);
});

test("a list can be an argument in another", () => {
  let inner;
  using callback = newCallback(
    func(["i", "..."], "l"),
    (count, rest) => digits(count, inner = rest.next(vaList)),
  );
  const relay = bind(callback, func(["i", "..."], "l"));
  sources()[0]((count, list) => {
    assert.equal(relay(count, vararg(vaList, list)), 123456789n);
    assert.throws(() => inner.next("l"), ENDED);
    return 0;
  });
});

testIf(cpu === "x64", "x86-64 only", "a list of the other convention is refused", () => {
  const mode = os === "windows" ? "_v" : "_w";
  const other = bind(find(library, "digits"), func(["i", vaList], "l", { mode }));
  assert.throws(() => sources()[0]((_count, list) => other(1, list)), /expected a va_list of the/);
});
