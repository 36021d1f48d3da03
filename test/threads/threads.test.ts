import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { bind, find, newCallback, read, struct } from "../../mod.ts";
import { c, library, prelude, runWithLibrary } from "../support/callback_library.ts";
import { assertPrinted, writeScript } from "../support/child.ts";
import { collectGarbage, runtime, scaled } from "../support/host.ts";
import { values } from "../support/routes.ts";

const assertPrints = (script, expected) => assertPrinted(runWithLibrary(script), expected);

/** Node has no web Workers, so this stands in for as much of one as is used here. */
const NODE_WORKER = `class extends process.getBuiltinModule("node:worker_threads").Worker {
  set onmessage(receive) { this.on("message", (data) => receive({ data })); }
}`;
const NODE_POST = `import { parentPort } from "node:worker_threads";
  const postMessage = (data) => parentPort.postMessage(data);\n`;

/** Code for a Worker that runs `script` with the library. */
function workerRunning(script) {
  const [kind, post] = runtime === "node" ? [NODE_WORKER, NODE_POST] : ["Worker", ""];
  const url = pathToFileURL(writeScript(prelude + post + script));
  return `new (${kind})(new URL("${url}"), { type: "module" })`;
}

test("eight threads make 10,000 calls each while the collector runs", async () => {
  const each = scaled(10_000);
  let calls = 0;
  const callback = newCallback("ii)i", (thread, n) => {
    if (++calls % each === 0) collectGarbage();
    return thread * 1000003 + n;
  });
  assert.equal(await c.callFromThreads(callback, 8, each), 0);
  assert.equal(calls, 8 * each);
});

test("fifty concurrent async calls each get their own errno", async () => {
  const codes = Array.from({ length: 50 }, (_, index) => index + 1);
  const results = await Promise.all(codes.map((code) => c.meetAsync(1, 50, code)));
  assert.deepEqual(results.map(({ errno }) => errno), codes);
});

test("two async calls that wait for each other finish while a timer keeps firing", async () => {
  const first = c.meetAsync(2, 2, 1);
  await new Promise((resolve) => {
    let ticks = 0;
    const timer = setInterval(() => ++ticks === 5 && resolve(clearInterval(timer)), 1);
  });
  const both = await Promise.all([first, c.meetAsync(2, 2, 2)]);
  assert.deepEqual(both.map(({ value }) => value), [1, 2]);
});

test("the pool is bounded, and calls beyond it wait their turn", async () => {
  await Promise.all(Array.from({ length: 300 }, () => c.occupy(10_000)));
  const most = read(find(library, "most_running"), "i");
  assert.ok(most > 1 && most <= 64, `${most} at once`);
});

test("an async call keeps its strings and buffers until it ends", async () => {
  const sum = c.sumAfterMeeting(3, "1000", new Uint8Array(4096).fill(1), 4096);
  collectGarbage();
  Array.from({ length: 200 }, () => new Uint8Array(4096).fill(9));
  c.nest(newCallback("i)i", () => 0), 0, "overwrites the scratch memory", [0, 0, 0]);
  c.meet(3, 2, 0);
  assert.equal(await sum, 5096);
});

test("async calls take aggregates, strings and variadics, cold and hot", async () => {
  const Point = struct({ x: "d", y: "d" });
  const add = bind(find(values, "add_points"), "AA)A", {
    aggregates: [Point, Point, Point],
    async: true,
  });
  const echo = bind(find(values, "echo_Z"), "Z)Z", { async: true });
  const sum = bind(find(values, "sum_doubles"), "i_.fd)d", { async: true });
  for (let batch = 0; batch < scaled(100); batch++) {
    const points = await Promise.all(
      Array.from({ length: 1000 }, (_, x) => add({ x, y: batch }, { x: 1, y: 1 })),
    );
    assert.ok(points.every(({ x, y }, index) => x === index + 1 && y === batch + 1));
    assert.deepEqual(await Promise.all([echo(`é${batch}`), sum(2, 0.5, batch)]), [
      `é${batch}`,
      batch + 0.5,
    ]);
  }
});

test("an async call rejects bad arguments and resizable buffers", async () => {
  const resizable = new ArrayBuffer(8, { maxByteLength: 16 });
  for (const buffer of [resizable, new Uint8Array(resizable)]) {
    await assert.rejects(c.sumAfterMeeting(0, "", buffer, 0), /argument 3 .*resizable/);
  }
  await assert.rejects(c.occupy("1"), TypeError);
  await assert.rejects(c.occupy(), TypeError);
});

test("a callback's error rejects the async call that it ran in, and no other", async () => {
  const callback = newCallback("i)i", (x) => {
    if (x % 2 === 1) throw new Error(`odd ${x}`);
    return x;
  });
  const numbers = Array.from({ length: 20 }, (_, x) => x);
  const outcomes = await Promise.all(
    numbers.map((x) => c.applyAsync(callback, x).catch(({ message }) => message)),
  );
  assert.deepEqual(outcomes, numbers.map((x) => x % 2 === 1 ? `odd ${x}` : x));
});

test("a pending call and a ref'd callback keep the process alive, and nothing else does", () => {
  assertPrints(
    `tsdc.newCallback(")v", () => {});
    const last = tsdc.newCallback("i)i", (x) => (console.log("called with " + x), last.unref(), 0));
    c.occupy(200_000).then(() => c.call_later(last.ref()));`,
    "called with 7\n",
  );
});

test("a script that only makes a callback exits", () => {
  assertPrints(`tsdc.newCallback(")v", () => {});`, "");
});

test("a script ends cleanly while native threads are still calling back", () => {
  assertPrints(
    `let calls = 0;
    await new Promise((resolve) => {
      const callback = tsdc.newCallback("i)i", () => (++calls === 200 && resolve(callback.unref()), 1)).ref();
      for (let thread = 0; thread < 4; thread++) c.call_for_ever(callback);
    });
    console.log("ended");`,
    "ended\n",
  );
});

test("eight Workers bind, call and end together, and the main thread's bindings still work", () => {
  const worker = workerRunning(`const twice = tsdc.newCallback("i)i", (x) => x * 2);
    postMessage(c.apply(twice, 1) + await c.applyAsync(twice, 20));`);
  assertPrints(
    `const plusOne = tsdc.newCallback("i)i", (x) => x + 1);
    const workers = Array.from({ length: 8 }, () => ${worker});
    const results = await Promise.all(workers.map((each) => new Promise((resolve) => each.onmessage = resolve)));
    for (const each of workers) each.terminate();
    await c.occupy(300_000);
    console.log(results.map(({ data }) => data) + " " + c.apply(plusOne, 1) + " " + await c.applyAsync(plusOne, 2));`,
    "42,42,42,42,42,42,42,42 2 3\n",
  );
});

test("a Worker can be terminated with a call in flight and a thread calling back", () => {
  const worker = workerRunning(`c.call_for_ever(tsdc.newCallback("i)i", () => 1).ref());
    c.occupy(200_000);
    postMessage("busy");`);
  assertPrints(
    `const worker = ${worker};
    await new Promise((resolve) => worker.onmessage = resolve);
    worker.terminate();
    await c.occupy(600_000);
    console.log("survived");`,
    "survived\n",
  );
});
