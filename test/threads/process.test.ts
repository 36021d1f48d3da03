// What C and the program can do to the process while threads wait for JS.
import { test } from "node:test";
import { assertPrinted } from "../support/child.ts";
import { os, runtime, scaled, soaked, testIf } from "../support/host.ts";
import { runWithLibrary } from "../support/lifecycle_library.ts";

testIf(
  os !== "windows" && runtime !== "node",
  "needs POSIX, and Node's own exit hook hangs",
  "the child of a fork exits, and its callbacks from a pool thread give zero",
  () => {
    const script = `for (let round = 0; round < 3; round++) {
      await Promise.all([0, 0, 0, 0].map((time) => c.countAsync(time)));
    }
    console.log(c.fork_and_exit(null), await c.forkAsync(tsdc.newCallback("i)i", () => 1)));`;
    assertPrinted(runWithLibrary(script), "7 7\n");
  },
);

testIf(
  os !== "windows",
  "needs POSIX",
  "a thread that waits in a callback can be cancelled and joined",
  () => {
    const script = `const texts = new Set();
    const serving = (reply) => c.start_service(tsdc.newCallback("Z){lll}", (text) => {
      texts.add(text);
      return reply();
    }).ref());
    const check = async (stopped) => {
      await c.countAsync(1000);
      return stopped + c.service_stack_untouched();
    };

    // Before its callback has begun.
    serving(() => [1, 2, 3]);
    const waiting = await check(c.stop_service(50_000));
    const ran = texts.size;

    // From inside its callback.
    const inside = await check(await new Promise((resolve) =>
      serving(() => (resolve(c.stop_service(0)), [1, 2, 3]))
    ));

    // While its callback's promise is pending.
    const settle = await new Promise((resolve) => serving(() => new Promise(resolve)));
    const stopped = c.stop_service(0);
    settle([1, 2, 3]);
    const pending = await check(stopped);

    // By another thread, at any moment.
    const raced = new Set();
    for (let round = 0; round < ${soaked(2_000, scaled(40, 4))}; round++) {
      serving(() => [1, 2, 3]);
      raced.add(await check(await c.stopAsync(round % 40 * 10)));
    }
    console.log([waiting, ran, inside, pending, ...raced, ...texts].join());
    (await import("node:process")).exit(0);`;
    assertPrinted(runWithLibrary(script), "2,0,2,2,2,on the stack\n");
  },
);

test("the process exits while the pool's threads are busy", () => {
  const script = `import process from "node:process";
    const abs = tsdc.bind(tsdc.find(tsdc.load("c"), "abs"), "i)i", { async: true });
    c.start_caller(tsdc.newCallback("i)i", () => 1));
    // These hold the threads back until the queue is long.
    for (let thread = 0; thread < 64; thread++) c.countAsync(300_000);
    const start = Date.now();
    for (let job = 0; job < 20_000; job++) abs(-job);
    c.count_in_thread(Math.max(0, 303 - (Date.now() - start)) * 1000);
    process.exit(0);`;
  for (let run = 0; run < soaked(20, os === "windows" ? 4 : 1); run++) {
    assertPrinted(runWithLibrary(script), "");
  }
});
