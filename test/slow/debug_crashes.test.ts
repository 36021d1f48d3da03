import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { assertPrinted } from "../support/child.ts";
import { compileSource } from "../support/compile.ts";
import { musl, os, scaled, testIf } from "../support/host.ts";
import {
  assertCrashed,
  assertDiedOf,
  assertSays,
  assertSection,
  runProgram,
  testOfCrash,
  writeProgram,
} from "../support/mistakes.ts";

const onLinux = (title, body) => testIf(os === "linux", "it is for Linux", title, body);

/** Each has a function, its signature, a good argument, a fatal one, the signal and the cause. */
const MISTAKES = {
  "a null pointer": ["load_int", "p)i", "cell", "null", "SIGSEGV", "a null pointer."],
  "a wild pointer": ["load_int", "p)i", "cell", "0xdead0000000n", "SIGSEGV", "an invalid pointer"],
  "a small number": ["load_int", "p)i", "cell", "12", "SIGSEGV", "a small number as a pointer"],
  "a failed assert": ["require_positive", "i)i", "1", "0", "SIGABRT", "failed assert"],
  "a stack overflow": ["recurse", "i)i", "0", "1", "SIGSEGV", "overflowed the stack"],
} as const;

const CAN_READ = { denoFlags: ["--allow-ffi", "--allow-read"] };
const startWorker = (path) =>
  `import { Worker } from "node:worker_threads";
  new Worker(new URL("${pathToFileURL(path)}"));`;

const PLACES = {
  cold: (_good, bad) => `f(${bad}); // call`,
  hot: (good, bad) =>
    `const last = ${scaled(300_000)};
    for (let i = 0; i <= last; i++) f(i < last ? ${good} : ${bad}); // call`,
  "inside a callback": (_good, bad) =>
    `const callback = tsdc.newCallback("i)i", () => f(${bad}) + 1); // call
    c("call_function", "pi)i")(callback, 1);`,
  "in a Worker": (_good, bad) => `f(${bad}); // call`,
};

for (const [mistake, [name, signature, good, bad, signal, cause]] of Object.entries(MISTAKES)) {
  for (const [place, statements] of Object.entries(PLACES)) {
    testOfCrash(`${mistake} is reported ${place}`, () => {
      const body = `const cell = tsdc.alloc(4), f = c("${name}", "${signature}");
        ${statements(good, bad)}`;
      // For an assert, the main thread has not imported the reporter.
      const main = signal === "SIGABRT" ? [] : ["crashes"];
      const run = place === "in a Worker"
        ? { ...runProgram(main, startWorker(writeProgram(["crashes"], body)), CAN_READ), body }
        : runProgram(["crashes"], body);
      assertCrashed(run, signal, cause, `in a call to ${name}.`, `    at ${name} (`);
      assertSection(run, "JavaScript stack", "call");
      assert.equal(run.stderr.match(/^tsdc: /gm).length, 1);
      assert.doesNotMatch(run.stderr, /bug in Bun/);
    });
  }
}

const ROUTES = {
  "a bound function": `c("load_by_tail_call", "p)i")(null);`,
  "call": `tsdc.call(tsdc.find(library, "load_by_tail_call"), "p)i", null);`,
  "a hot call": `const target = tsdc.find(library, "load_by_tail_call"), cell = tsdc.alloc(4);
    for (let i = 5000; i >= 0; i--) tsdc.call(target, "p)i", i ? cell : null);`,
  "a late binding, once compiled": `const cell = tsdc.alloc(4);
    for (let i = 0; i < 70; i++) c("load_int", "p)i");
    const f = c("load_by_tail_call", "p)i");
    for (let i = 5000; i >= 0; i--) f(i ? cell : null);`,
  "an async call": `await c("load_by_tail_call", "p)i", { async: true })(null);`,
};

for (const [route, body] of Object.entries(ROUTES)) {
  testOfCrash(`a function that a tail call took off the stack is named: ${route}`, () => {
    assertCrashed(runProgram(["crashes"], body), "SIGSEGV", "call to load_by_tail_call.");
  });
}

for (const number of [0x1234_5678, -0x1234_5678]) {
  testOfCrash(`a pointer that was cut to an int is reported as that: ${number}`, () => {
    const run = runProgram(["crashes"], `c("load_int", "l)i")(${number}n);`);
    assertCrashed(run, "SIGSEGV", "The address fits in 32 bits");
  });
}

// On Windows, Bun reads the string with its own code, and so reports the fault itself.
onLinux("a result that is wrongly read as a string is reported with its line", () => {
  const run = runProgram(["crashes"], `c("require_positive", "i)Z")(123456); // call`);
  assertCrashed(run, "SIGSEGV", "at address 0x1e240", "fits in 32 bits");
  assertSection(run, "JavaScript stack", "call");
});

testOfCrash("a call through a null function pointer is reported with its caller", () => {
  const run = runProgram(["crashes"], `c("call_function", "pi)i")(null, 1); // call`);
  assertCrashed(run, "SIGSEGV", "a null function pointer", "    at call_function (");
  assertSection(run, "JavaScript stack", "call");
});

testIf(os === "linux" && !musl, "it needs glibc's malloc", "a double free does not hang", () => {
  assertCrashed(runProgram(["crashes"], `c("free_twice", ")v")();`), "SIGABRT", "at free_twice (");
});

testOfCrash("a crash on a thread that JS is waiting for is reported", () => {
  const run = runProgram(["crashes"], `c("use_kept_on_thread", ")v")(); // call`);
  assertCrashed(run, "SIGSEGV", "C backtrace:\n");
  if (os !== "linux") return;
  assertSays(run, "on a thread that C started", "    at use_kept (", "to use_kept_on_thread.");
  assertSection(run, "JavaScript stack", "call");
});

const MEANWHILE = {
  "waits in its event loop": "setTimeout(() => {}, 60_000);",
  "computes": "for (const kept = []; ; kept.length %= 10_000) kept.push({});",
};

for (const entry of ["crashes", "mod"]) {
  for (const [activity, statement] of Object.entries(MEANWHILE)) {
    testOfCrash(`a thread's crash is reported while JS ${activity} (${entry})`, () => {
      const run = runProgram([entry], `c("use_kept_later", ")v")(); ${statement}`);
      assertCrashed(run, "SIGSEGV", "C backtrace:\n");
      if (os === "linux") assertSays(run, "    at use_kept (");
      assert.doesNotMatch(run.stderr, /bug in Bun/);
    });
  }
}

testOfCrash("a program that ends before its event loop hears of a crash still dies of it", () => {
  const run = runProgram(
    ["mod"],
    `c("use_kept_later", ")v")();
    for (const end = Date.now() + 1500; Date.now() < end;);
    process.exit(0);`,
  );
  assertCrashed(run, "SIGSEGV", "C backtrace:\n");
});

testIf(
  os === "linux" && !musl,
  "it needs glibc's C++ compiler",
  "static and C++ functions are named",
  () => {
    const path = compileSource(
      `namespace shapes { __attribute__((noinline)) static int area(volatile int *p) { return *p; } }
    extern "C" int measure(int *p) { return shapes::area(p) + 1; }`,
      { language: "c++" },
    );
    const body = `tsdc.call(tsdc.find(tsdc.load(${
      JSON.stringify(path)
    }), "measure"), "p)i", null);`;
    assertCrashed(runProgram(["crashes"], body), "SIGSEGV", /at shapes::area\(.*\n +at measure /);
  },
);

onLinux("an exit during the report, as when Deno panics, does not change the status", () => {
  const run = runProgram(
    ["crashes"],
    `const exit = tsdc.bind(tsdc.find(tsdc.load("c"), "exit"), "i)v"), load = c("load_int", "p)i");
    Error.prepareStackTrace = () => exit(1);
    load(null);`,
  );
  assertCrashed(run, "SIGSEGV", "only its native part", "    at load_int (");
});

onLinux("a signal from kill is no crash, and has its usual effect", () => {
  const run = runProgram(
    ["crashes"],
    `process.kill(process.pid, "SIGABRT"); await new Promise((done) => setTimeout(done, 60_000));`,
  );
  assert.notEqual(run.signal, null);
  assert.doesNotMatch(run.stderr, /tsdc/);
});

testOfCrash("WebAssembly's traps still throw, and a crash after them is still reported", () => {
  const run = runProgram(
    ["mod"],
    `// (memory 1) (func (export "f") (param i32) (result i32) (i32.load (local.get 0)))
    const bytes = Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0, 1, 6, 1, 96, 1, 127, 1, 127, 3, 2, 1, 0,
      5, 3, 1, 0, 1, 7, 5, 1, 1, 102, 0, 0, 10, 9, 1, 7, 0, 32, 0, 40, 2, 0, 11);
    const { f } = new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports;
    let traps = 0;
    for (let i = 0; i < ${scaled(100_000, 2_000)}; i++) {
      try { f(i % 100 ? 0 : 1 << 20); } catch (e) { traps += e instanceof WebAssembly.RuntimeError; }
    }
    if (traps === ${Math.ceil(scaled(100_000, 2_000) / 100)}) c("load_int", "p)i")(null);`,
  );
  assertCrashed(run, "SIGSEGV", "in a call to load_int.");
});

testOfCrash("a program that does not crash prints nothing and ends by itself", () => {
  const body = `console.log(await c("require_positive", "i)i", { async: true })(5) + "");`;
  assertPrinted(runProgram(["crashes"], body), "5\n");
});

testOfCrash("a Worker without the reporter gets the native part from the main thread's", () => {
  const worker = writeProgram([], `c("load_int", "p)i")(null);`);
  const run = runProgram(["crashes"], startWorker(worker), CAN_READ);
  assertDiedOf(run, "SIGSEGV");
  assertSays(run, "a Worker that has not imported the reporter", "    at load_int (");
});
