import assert from "node:assert/strict";
import { test } from "node:test";
import { assertPrinted } from "../support/child.ts";
import { emulator, os, soaked, testIf } from "../support/host.ts";
import {
  assertCrashed,
  assertDiedOf,
  assertSays,
  assertSection,
  runProgram,
  testOfCrash,
} from "../support/mistakes.ts";

/** For programs that collect garbage, which Deno allows only with more permissions. */
const ALL = { denoFlags: ["-A"] };
const check = (body, options?) => runProgram(["mod"], body, options);

testOfCrash("a write past a string is reported with its text, its size and its call", () => {
  const run = check(`c("fill", "Zi)v")("abc", 5); // call`);
  assertCrashed(run, "SIGSEGV", 'past the end of the string "abc" (4 bytes), at offset 4.');
  assertSection(run, "The string was passed to fill", "call");
});

for (const async of [false, true]) {
  test(`a write into an array's padding is found when the call ends (async: ${async})`, () => {
    const run = check(
      `const bytes = tsdc.ref(tsdc.array("C", 5)); // made
      await c("fill", "pi)v", { async: ${async} })(bytes, 6); // call
      console.log("went on");`,
    );
    assertDiedOf(run, "SIGABRT");
    assert.equal(run.stdout, "");
    assertSays(run, "past the end of a Ref of unsigned char[5] (5 bytes), at offset 5.");
    assertSection(run, "The Ref was made", "made");
    assertSection(run, "JavaScript made the call", "call");
  });
}

test("a write before a Ref that was passed to no call is found at exit", () => {
  const run = check(
    `globalThis.cell = tsdc.ref("i"); // made
    tsdc.write(cell.pointer - 1n, "C", 1);`,
  );
  assertDiedOf(run, "SIGABRT");
  assertSays(run, "before the start of a Ref of int (4 bytes), at offset -1.");
  assertSection(run, "The Ref was made", "made");
});

test("a Ref beyond the limit on guard pages still has its padding checked", () => {
  const run = check(
    `const many = Array.from({ length: 9000 }, () => tsdc.ref("i"));
    c("fill", "pi)v")(tsdc.ref("i"), 8); // call`,
  );
  assertDiedOf(run, "SIGABRT");
  assertSays(run, "past the end of a Ref of int (4 bytes)", "when the call to fill returned");
  assertSection(run, "The Ref was made", "call");
});

const KEPT = {
  "a copied list": [`c("keep", tsdc.func([tsdc.constPointerTo("i")], "v"))([1, 2]);`, "copy"],
  "wide text": [`c("keep", tsdc.func([tsdc.text("utf-16le")], "v"))("wide");`, "copy"],
  "an async call's string": [`await c("keep", "Z)v", { async: true })("late");`, "string"],
  "the string of an unbound call": [`tsdc.call(tsdc.find(library, "keep"), "Z)v", "a");`, "string"],
  "a hot call's string": [
    `const keep = c("keep", "Z)v"); for (let i = 0; i < 5000; i++) keep("hot");`,
    "string",
  ],
};

for (const [what, [statement, noun]] of Object.entries(KEPT)) {
  testOfCrash(`a late use of ${what} is reported with its call and the cure`, () => {
    const run = check(`${statement} // passed\nc("use_kept", ")i")();`);
    assertCrashed(run, "SIGSEGV", "after the call to keep had returned", "pass memory from alloc");
    assertSection(run, `The ${noun} was passed to keep`, "passed");
  });
}

testOfCrash("JS's own read of a pointer into an ended string is reported with its line", () => {
  const run = check(
    `const end = tsdc.ref("Z");
    tsdc.call(tsdc.find(tsdc.load("c"), "strtod"), "Zp)d", "12abc", end); // passed
    console.log(end.value); // read`,
  );
  assertCrashed(run, "SIGSEGV", '"12abc" (6 bytes) after the call to strtod had returned');
  assertSection(run, "The string was passed to strtod", "passed");
  assertSection(run, "JavaScript stack", "read");
});

testOfCrash("a use of a collected Ref is reported with its call and the cure", () => {
  const run = check(
    `const keep = c("keep", "p)v");
    class Client {
      connect() {
        this.cell = tsdc.ref("i"); // made
        keep(this.cell); // passed
      }
    }
    await new Promise((resolve) => setTimeout(() => resolve(new Client().connect())));
    await collect();
    c("use_kept", ")i")();`,
    ALL,
  );
  assertCrashed(run, "SIGSEGV", "int (4 bytes) after it was garbage collected", "Keep a reference");
  assertSection(run, "The Ref was made", "made");
  assertSection(run, "The Ref was passed to keep", "passed");
});

test("a stack that was stored has the lines of the source, and other errors keep theirs", () => {
  const run = check(
    `interface Removed {
      byTheCompiler: true;
    }
    const prepare = Error.prepareStackTrace, limit = Error.stackTraceLimit;
    const small = tsdc.ref(tsdc.array("C", 5)); // made
    const error = new Error("own"); // error
    await null;
    console.error(error.stack.replace("own", "own:"));
    console.log(String(Error.prepareStackTrace === prepare && Error.stackTraceLimit === limit));
    c("fill", "pi)v")(small, 6);`,
  );
  assert.equal(run.stdout, "true\n");
  assertSection(run, "The Ref was made", "made");
  assertSection(run, "Error: own", "error");
});

test("a late call of a plain function says which call it was passed to", () => {
  const run = check(
    `c("set_handler", tsdc.func([tsdc.func(["i"], "i")], "v"))(() => 1); // passed
    c("run_handler", ")i")();`,
  );
  assert.equal(run.status, 1);
  assertSays(run, "use newCallback()");
  assertSection(run, "The callback was passed to set_handler", "passed");
});

test("callbacks that were never freed are listed at exit, by where they were made", () => {
  const run = check(
    `tsdc.newCallback("d)d", function once(x) { return x; }); // once
    for (let i = 0; i < 3; i++) tsdc.newCallback(")v", () => {}); // thrice
    tsdc.freeCallback(tsdc.newCallback("f)f", (x) => x));
    tsdc.freeCallback(tsdc.newCallback("i)v", () => {}, { wait: false }));
    process.exit(7);`,
  );
  assert.equal(run.status, 7);
  assertSays(run, /tsdc: 4 callbacks were never freed\n\n3 x [^]*\n1 x /);
  assertSection(run, '3 x callback "\\)v", made', "thrice");
  assertSection(run, '1 x callback once "d\\)d", made', "once");
});

test("a thread that waits for a callback during a synchronous call gets one warning", () => {
  // The call gives up after a while, which shows that the warning has not stopped the program.
  const run = check(
    `const callback = tsdc.newCallback("i)i", function onLog() { return 1; }); // made
    c("set_handler", "p)v")(callback);
    c("wait_for_handler", "i)v")(${emulator ? 15 : 8}); // call
    await new Promise((resolve) => setTimeout(resolve, 100));
    tsdc.freeCallback(callback);
    console.log("went on");`,
  );
  assert.deepEqual([run.status, run.stdout], [0, "went on\n"]);
  assert.equal(run.stderr.match(/tsdc: warning: a thread has waited 5 seconds/g)?.length, 1);
  assertSays(run, 'waits for the callback onLog "i)i"', "{ async: true }");
  assertSection(run, "JavaScript is in a call to wait_for_handler", "call");
  assertSection(run, "The callback was made", "made");
});

test("what correct programs do with memory raises no alarm", () => {
  const run = check(
    `const libc = tsdc.load("c"), f = (name, type) => tsdc.bind(tsdc.find(libc, name), type);
    const end = tsdc.ref("p"), bytes = Uint8Array.of(1, 2, 3, 4), text = tsdc.ref("Z", "kept");
    const number = f("strtod", "Zp)d")("1.5 left", end);
    f("memmove", "ppL)p")(bytes.subarray(1), bytes, 3);
    const array = tsdc.ref(tsdc.array("C", 3)), view = tsdc.ref("i", 9).bytes;
    await collect();
    console.log([number, bytes, f("strchr", "Zi)Z")("a:b", 58), array.pointer % 16n, view[0],
      text.value, f("strlen", "Z)L")("x".repeat(1 << 24)), f("strlen", "Z)L")("")].join(" "));`,
    ALL,
  );
  assertPrinted(run, "1.5 1,1,2,3 :b 0 9 kept 16777216 0\n");
});

testIf(
  os === "linux" && !emulator,
  "it reads /proc",
  "many Refs and calls take bounded room",
  () => {
    const run = check(
      `import { readFileSync } from "node:fs";
    const fill = c("fill", "pi)v"), keep = c("keep", "Z)v"), positive = c("require_positive", "i)i");
    function work(refs, calls) {
      for (let i = 0; i < refs; i++) fill(tsdc.ref("i"), 4);
      for (let i = 0; i < calls; i++) i % 10 ? positive(1) : keep("text");
      return [readFileSync("/proc/self/maps", "utf8").split("\\n").length, process.memoryUsage().rss];
    }
    console.log(JSON.stringify(work(${soaked(1_000_000, 40_000)}, ${
        soaked(10_000_000, 100_000)
      })));`,
      ALL,
    );
    assert.equal(run.stderr, "");
    const [mappings, rss] = JSON.parse(run.stdout);
    assert.ok(mappings < 22_000 && rss < 512 * 2 ** 20, run.stdout);
  },
);
