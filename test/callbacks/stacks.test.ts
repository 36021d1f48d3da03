// C that leaves the ordinary discipline of one stack.
import assert from "node:assert/strict";
import { newCallback } from "../../mod.ts";
import { musl, os, testIf } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { c, runWithLibrary } from "../support/lifecycle_library.ts";

testIf(
  os === "windows" || os === "linux" && !musl,
  "needs makecontext or fibers",
  "a callback on a coroutine's stack gives zero, and the call throws",
  () => {
    let calls = 0;
    const callback = newCallback("i)i", () => ++calls);
    coldAndHot(() => {
      assert.throws(() => c.call_on_other_stack(callback), /stack of its own/);
      assert.deepEqual([c.result_on_other_stack(), calls], [0, 0]);
    }, () => c.result_on_other_stack());
    // The shim counts them in a few bits, which these numbers would bring round again.
    for (const count of [1024, 2048, 4096, 65536, 1]) {
      c.repeat_on_other_stack(count);
      assert.throws(() => c.call_on_other_stack(callback), /stack of its own/, `${count} times`);
    }
    assert.equal(c.call_protected(callback), 1);
  },
);

testIf(
  !globalThis.Deno?.version.deno.startsWith("2.2."),
  "Deno 2.2 panics first",
  "a longjmp across a callback is reported when the enclosing call returns",
  () => {
    const { status, stdout, stderr } = runWithLibrary(
      `c.call_protected(tsdc.newCallback("i)i", () => (c.raise_error(), 0)));
    console.log("went on");`,
    );
    assert.match(stderr, /longjmp/);
    assert.deepEqual([status === 0, stdout], [false, ""]);
  },
);
