import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { assertPrinted, modUrl, runScript, writeScript } from "../support/child.ts";
import { compileFixture } from "../support/compile.ts";

test("a million queued calls from four threads arrive in order, and a full queue holds them up", () => {
  const script = `import process from "node:process";
    import { dlopen, newCallback } from "${modUrl}";
    const table = { log_from_threads: { signature: "pii)v", async: true } };
    const c = dlopen(${JSON.stringify(compileFixture("queued.c"))}, table).symbols;
    const next = [0, 0, 0, 0];
    const log = newCallback("iiZ)v", (thread, line, text) => {
      if (line === next[thread] && text === "line " + line) next[thread]++;
    }, { wait: false });
    const before = process.memoryUsage().rss;
    const done = c.log_from_threads(log, 4, 250_000);
    // With no limit, the threads would queue about 600 MiB while JS is blocked here.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1_000);
    const whileBlocked = process.memoryUsage().rss - before;
    await done;
    const inTheEnd = process.memoryUsage().rss - before;
    console.log([next, whileBlocked < 64 * 2 ** 20, inTheEnd < 300 * 2 ** 20].join());`;
  assertPrinted(
    runScript(script, { denoFlags: ["-A"] }),
    "250000,250000,250000,250000,true,true\n",
  );
});

const LINES = 40_000;

/** Queues about 20 MiB of calls, and reports either before or after they are delivered. */
const queuingWorker = (when) =>
  `import { parentPort } from "node:worker_threads";
  import { dlopen, newCallback } from "${modUrl}";
  const c = dlopen(${JSON.stringify(compileFixture("queued.c"))}, { log_from_threads: "pii)v" });
  let seen = 0;
  // A call that is never answered stays allocated, as one that is never delivered does.
  const log = newCallback("iiZ)v", () => {
    if (++seen === ${LINES}) parentPort.postMessage("queued");
    return seen % 10 ? new Promise(() => {}) : undefined;
  }, { wait: false }).ref();
  c.symbols.log_from_threads(log, 1, ${LINES});
  if (${when === "before"}) {
    parentPort.postMessage("queued");
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
  }`;

test("a Worker that is terminated frees the calls that it has not finished", () => {
  const urls = ["before", "after"].map((when) => pathToFileURL(writeScript(queuingWorker(when))));
  const script = `import { once } from "node:events";
    import { setTimeout as sleep } from "node:timers/promises";
    import { Worker } from "node:worker_threads";
    import { bind, find, load } from "${modUrl}";
    const mallinfo = bind(find(load("c"), "mallinfo2"), "){JJJJJJJJJJ}");
    const inUse = () => Number(mallinfo()[7]);
    for (const url of ${JSON.stringify(urls)}) {
      const before = inUse();
      const worker = new Worker(new URL(url));
      await once(worker, "message");
      await worker.terminate();
      // Some runtimes resolve that before the Worker's thread has ended.
      const isFreed = () => inUse() - before < ${LINES} * 250;
      for (let tries = 0; tries < 500 && !isFreed(); tries++) await sleep(20);
      console.log(isFreed());
    }`;
  assertPrinted(runScript(script, { denoFlags: ["-A"] }), "true\ntrue\n");
});
