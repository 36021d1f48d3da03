// The checks that every build of test/fixtures/exceptions.cpp must pass.
import assert from "node:assert/strict";
import {
  bind,
  call,
  CppError,
  dlopen,
  find,
  func,
  intrinsics,
  newCallback,
  newThread,
  owned,
  tailCall,
} from "../../mod.ts";

/** The type and `what()` that the fixture throws for each kind, from 1. */
const THROWN = [
  ["app::Message", "café"],
  ["std::out_of_range", "too far"],
  ["app::Second", "second base"],
  ["app::Diamond", "virtual"],
  ["app::Hidden"],
  ["app::Plain<unsigned long, -3>"],
  ["int"],
  ["char const*", "a literal"],
  ["app::Second", "second base"],
  ["app::Message", "café"],
];

function isKind(kind: number) {
  const [type, message = `C++ threw an exception of type ${type}`] = THROWN[kind - 1];
  return (error) => {
    assert.ok(error instanceof CppError, error);
    assert.deepEqual([error.name, error.type, error.message], ["CppError", type, message]);
    return true;
  };
}

/** `hidden` says that the library's C++ runtime exports nothing. */
export async function checkExceptions(path: string, { hidden = false } = {}) {
  using thread = newThread();
  const { symbols: c, library } = dlopen(path, {
    live_objects: ")i",
    uncaught: ")i",
    fail: "i)i",
    failAsync: { name: "fail", signature: "i)i", async: true },
    failOnThread: { name: "fail", signature: "i)i", async: thread },
    uncaughtOnThread: { name: "uncaught", signature: ")i", async: thread },
    fail_with_many: { signature: "iiiiiiiiii)l", errno: true },
    fail_with_struct: { signature: "i){Zjjj}", async: true },
    fail_with_text: func(["i"], owned("p", () => assert.fail("freed a result that C never made"))),
    call_then_fail: "pi)i",
    catch_from: "pi)i",
    stream_failure: ")i",
  }, hidden ? { unwind: true } : {});

  const kinds = THROWN.map((_, index) => index + 1);
  for (const kind of kinds) {
    assert.throws(() => c.fail(kind), isKind(kind));
    assert.throws(() => call(find(library, "fail"), "i)i", kind), isKind(kind));
    await assert.rejects(c.failOnThread(kind), isKind(kind));
    assert.equal(c.live_objects(), 0, `kind ${kind}`);
  }
  await Promise.all(
    [...kinds, ...kinds].map((kind) => assert.rejects(c.failAsync(kind), isKind(kind))),
  );
  assert.deepEqual([c.fail(0), await c.failAsync(0)], [5, 5]);
  assert.throws(() => c.stream_failure(), { type: /ios_base::failure/, message: /^stream/ });

  assert.throws(() => c.fail_with_many(1, 2, 3, 4, 5, 6, 7, 8, 9, 2), isKind(2));
  assert.equal(c.fail_with_many(1, 2, 3, 4, 5, 6, 7, 8, 9, 0).value, 45n);
  await assert.rejects(c.fail_with_struct(1), isKind(1));
  assert.throws(() => c.fail_with_text(1), isKind(1));

  // Translated code that uses errno calls through one more routine of the shim.
  intrinsics.watchErrno();
  try {
    assert.throws(() => intrinsics.call(find(library, "fail"), "i)i", 2), isKind(2));
    assert.equal(intrinsics.call(find(library, "fail"), "i)i", 0), 5);
  } finally {
    intrinsics.unwatchErrno();
  }

  // The inner call's exception is caught in the callback, and then the outer call throws its own.
  using nested = newCallback("i)i", (kind) => (assert.throws(() => c.fail(kind), isKind(kind)), 3));
  assert.throws(() => c.call_then_fail(nested, 1), isKind(3));
  const callThenFail = bind(find(library, "call_then_fail"), "pi)i", { async: true });
  await assert.rejects(callThenFail(nested, 2), isKind(3));
  using uncaught = newCallback("i)i", (kind) => c.fail(kind));
  assert.throws(() => c.call_then_fail(uncaught, 4), isKind(4));

  // A tail call's exception goes to C++'s own handlers, or else to the enclosing call.
  using jumps = newCallback("i)i", (kind) => tailCall(c.fail, kind));
  assert.equal(c.catch_from(jumps, 2), -"too far".length);
  assert.throws(() => c.catch_from(jumps, 7), isKind(7));

  assert.equal(c.live_objects(), 0);
  if (!hidden) assert.deepEqual([c.uncaught(), await c.uncaughtOnThread()], [0, 0]);
  return c;
}
