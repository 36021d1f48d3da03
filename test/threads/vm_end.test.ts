// A VM can end while C goes on, and even while its own thread does.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { assertPrinted, modUrl, runRuntime, writeScript } from "../support/child.ts";
import { compileSource } from "../support/compile.ts";
import { emulator, musl, os, runtime, scaled, soaked, testIf } from "../support/host.ts";
import { prelude, runWithLibrary, workerRunning } from "../support/lifecycle_library.ts";
import { temporaryFolder } from "../support/temporary.ts";

const COUNT_THREADS = `import { readdirSync } from "node:fs";
  const count = (what) => readdirSync("/proc/self/" + what).length;\n`;

test("Workers end with async calls and callbacks in flight, and their callers get zero", () => {
  const worker = workerRunning(`let calls = 0;
    c.start_caller(tsdc.newCallback("i)i", () => (++calls === 20 && ready(), 1)).ref());
    c.start_caller(tsdc.newCallback("i)i", () => new Promise(() => {})));
    tsdc.bind(tsdc.find(tsdc.load("c"), "abs"), "i)i", { async: tsdc.newThread() })(1);
    for (let lane = 0; lane < 3; lane++) (async () => { for (;;) await c.countAsync(lane * 500); })();`);
  const script = `let left = ${soaked(1_000, scaled(8, 2))};
    await Promise.all([0, 1].map(async () => { while (left-- > 0) await runWorker(); }));
    while (c.callers_left() > 0) await pause(5);
    console.log("survived");`;
  assertPrinted(runWithLibrary(worker + script), "survived\n");
});

testIf(os === "linux" && !musl, "needs glibc", "a Worker's thread may outlive its VM", () => {
  const lingering = compileSource(`#include <stdio.h>
    #include <unistd.h>
    int __cxa_thread_atexit_impl(void (*)(void *), void *, void *);
    volatile int last = -1;
    static void leave(void *f) { usleep(200000); last = ((int (*)(int))f)(1); }
    void linger(void *f) { __cxa_thread_atexit_impl(leave, f, (void *)leave); }`);
  const open = `const slow = tsdc.load(${JSON.stringify(lingering)});\n`;
  const worker = workerRunning(`${open}c.countAsync(100_000);
    tsdc.call(tsdc.find(slow, "linger"), "p)v", tsdc.newCallback("i)i", () => 1));
    ready();`);
  const script = `${open}await runWorker();
    const last = () => tsdc.read(tsdc.find(slow, "last"), "i");
    while (last() < 0) await pause(5);
    console.log(last());`;
  assertPrinted(runWithLibrary(worker + script), "0\n");
});

testIf(os === "windows", "needs Windows", "Workers give their FLS slots back", () => {
  const script =
    `const kernel = tsdc.dlopen("kernel32", { FlsAlloc: "p)I", FlsFree: "I)i" }).symbols;
    async function lowestFreeSlot(workers) {
      for (let count = 0; count < workers; count++) await runWorker();
      await pause(500);
      const slot = kernel.FlsAlloc(null);
      kernel.FlsFree(slot);
      return slot;
    }
    const before = await lowestFreeSlot(2);
    console.log(await lowestFreeSlot(6) - before < 3);`;
  assertPrinted(runWithLibrary(workerRunning("ready(await c.countAsync(0));") + script), "true\n");
});

testIf(
  runtime !== "node",
  "Node gives each file a process",
  "a callback that C keeps from an earlier test file gives zero",
  () => {
    const folder = temporaryFolder();
    const files = ["a", "b", "c"].map((name) =>
      writeScript(
        `${prelude}import { test } from "node:test";
        test("logs", async () => {
          const fromThread = await c.logFromThread();
          const direct = c.replace_logger(tsdc.newCallback("i)i", (x) => x * 2));
          console.log("logged", [fromThread, direct, await c.logFromThread()].join());
        });`,
        `${name}.test.ts`,
        folder,
      )
    );
    const flags = runtime === "deno" ? ["-A", "--no-check", "--no-config"] : ["--isolate"];
    const { status, stdout, stderr } = runRuntime(["test", ...flags, ...files], { cwd: folder });
    assert.equal(status, 0, stderr);
    assert.deepEqual(stdout.match(/(?<=logged ).*/g), ["-1,-1,42", "0,0,42", "0,0,42"]);
  },
);

/** Runs `script` again and again in one process, as `round`, by saving a file that it imports. */
function reload(script, rounds) {
  const folder = temporaryFolder();
  const counter = writeScript("export default 0;", "round.ts", folder);
  const main = writeScript(
    `import round from "./round.ts";
    import { writeFileSync } from "node:fs";
    import process from "node:process";
    clearInterval(globalThis.saving);
    ${script}
    if (round >= ${rounds}) process.kill(process.pid, "SIGKILL");
    const save = () => writeFileSync(${JSON.stringify(counter)}, "export default " + (round + 1));
    // The watcher may not be ready for the first save.
    globalThis.saving = setInterval(save, 1000);
    setTimeout(save, 10);`,
    "main.ts",
    folder,
  );
  const flags = runtime === "deno" ? ["-A", "--quiet", "--watch"] : ["--hot"];
  const { stdout, stderr } = runRuntime(["run", ...flags, "--no-clear-screen", main], {
    cwd: folder,
  });
  assert.equal(stderr, "");
  return stdout.trim().split("\n");
}

const reloads = os === "linux" && !emulator && runtime !== "node";
const NO_RELOADS = "needs Linux, and a runtime that reloads within one process";

testIf(reloads, NO_RELOADS, "threads stay flat over reloads, and a kept callback is safe", () => {
  const rounds = soaked(200, 4);
  const lines = reload(
    `${prelude}${COUNT_THREADS}
    const old = [await c.logFromThread(), c.replace_logger(tsdc.newCallback("i)i", (x) => x * 2))];
    await Promise.all(Array.from({ length: 16 }, () => c.countAsync(1000)));
    console.log(JSON.stringify({ old, threads: count("task") }));`,
    rounds,
  ).map((line) => JSON.parse(line));
  assert.ok(lines.length > rounds);
  // Under `bun --hot` the VM goes on, and so do its callbacks.
  const expected = runtime === "deno" ? [0, 0] : [42, 42];
  for (const { old } of lines.slice(1)) assert.deepEqual(old, expected);
  const [first, last] = [lines[0].threads, lines.at(-1).threads];
  assert.ok(last < first + 24, `from ${first} threads to ${last}`);
});

testIf(reloads, NO_RELOADS, "a reload runs a rebuilt library's new code", () => {
  const builds = [1, 2].map((n) => compileSource(`int version(void) { return ${n}; }`));
  const path = JSON.stringify(join(temporaryFolder(), "librebuilt.so"));
  const lines = reload(
    `import { dlopen } from "${modUrl}";
    import { copyFileSync, rmSync } from "node:fs";
    rmSync(${path}, { force: true });
    copyFileSync(${JSON.stringify(builds)}[round], ${path});
    console.log(dlopen(${path}, { version: ")i" }).symbols.version());`,
    1,
  );
  assert.deepEqual([lines[0], lines.at(-1)], ["1", "2"]);
});
