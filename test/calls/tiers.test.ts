// A function that starts interpreted must behave the same before, at and after its compiling.
import assert from "node:assert/strict";
import { test } from "node:test";
import { call, find, free, freeCallback, load, newCallback, struct } from "../../mod.ts";
import { library } from "../support/callback_library.ts";
import { modUrl, runScript } from "../support/child.ts";
import { compileSource } from "../support/compile.ts";
import { os, runtime, testIf } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { bindCompiled, bindDeferred, values } from "../support/routes.ts";

/** More calls than are interpreted. */
const ACROSS = 1_100;
const LOADER = JSON.stringify(os === "linux" ? "dl" : "c");
const rounds = Array.from({ length: ACROSS }, (_, round) => round);

function outcome(run) {
  try {
    return run();
  } catch (error) {
    return String(error);
  }
}

test("a deferred function has a compiled one's name, length, results and errors", () => {
  const callback = newCallback("iZ)i", (x, text) => x + text.length);
  const cases = [
    [find(values, "fail_with"), "i)i", { errno: true }, [7]],
    [find(values, "add_points"), "{dd}{dd}){dd}", {}, [[1, 2], [3, 4]]],
    [find(values, "address_of_echo_i"), ")p", {}, []],
    [callback, "iZ)i", {}, [1, "four"]],
  ];
  for (const [target, signature, options, args] of cases) {
    const [compiled, deferred] = [bindCompiled, bindDeferred].map((bind) =>
      bind(target, signature, options)
    );
    assert.deepEqual([deferred.name, deferred.length], [compiled.name, args.length]);
    const lists = [args, args.slice(1), [...args, undefined], args.map(() => Symbol())];
    const check = () => {
      for (const list of lists) {
        assert.deepEqual(outcome(() => deferred(...list)), outcome(() => compiled(...list)));
      }
    };
    coldAndHot(() => rounds.forEach(check), () => deferred(...args));
  }
});

test("a function can be compiled while it is running", () => {
  const nest = bindDeferred(find(library, "nest"), "piZ{lll})i");
  const descend = (depth) => nest(deeper, depth, `${depth}`, [depth, 0, -depth]);
  const deeper = newCallback("i)i", (depth) => depth === 120 ? 0 : descend(depth + 1));
  for (let calls = 0; calls < ACROSS; calls += 120) assert.equal(descend(1), 120);
});

test("a callback's error reaches a deferred function's caller on every call", () => {
  const apply = bindDeferred(find(library, "apply"), "pi)i");
  const callback = newCallback("i)i", (x) => assert.fail(`round ${x}`));
  for (const round of rounds) {
    assert.throws(() => apply(callback, round), RegExp(`round ${round}$`));
  }
});

test("a deferred function ends with its library or callback, however often it is then called", () => {
  const plugin = load(compileSource("int eleven(void) { return 11; }"));
  const callback = newCallback(")i", () => 11);
  const functions = [find(plugin, "eleven"), callback].map((target) => bindDeferred(target, ")i"));
  assert.deepEqual(functions.map((eleven) => eleven()), [11, 11]);
  free(plugin);
  freeCallback(callback);
  for (const eleven of functions) rounds.forEach(() => assert.throws(() => eleven(), /was freed/));
});

test("a deferred function keeps its types when its signature has left the cache", () => {
  const aggregates = Array(3).fill(struct({ x: "d", y: "d" }));
  const add = bindDeferred(find(values, "add_points"), "AA)A", { aggregates });
  aggregates.fill("{ii}");
  const echo = find(values, "echo_i");
  for (let spaces = 0; spaces < 1_100; spaces++) call(echo, `i${" ".repeat(spaces)})i`, 1);
  for (const x of rounds) assert.deepEqual(add({ x, y: 1 }, { x, y: 2 }), { x: 2 * x, y: 3 });
});

test("call keeps types apart that take turns while each is compiled", () => {
  const addPoints = find(values, "add_points");
  const [Point, Size] = [struct({ x: "d", y: "d" }), struct({ width: "d", height: "d" })];
  const add = (result, x) => call(addPoints, "{dd}A)A", [x, 1], Point, { x, y: 2 }, result);
  for (const x of rounds) {
    assert.deepEqual([add(Point, x), add(Point, 1)], [{ x: 2 * x, y: 3 }, { x: 2, y: 3 }]);
    assert.deepEqual(add(Size, x), { width: 2 * x, height: 3 });
  }
});

testIf(
  os !== "windows",
  "Windows has no dlerror",
  "no late set-up wipes what dlerror is to read",
  () => {
    const ways = [
      `const use = (name, signature, address = find(load(${LOADER}), name)) => (...args) => call(address, signature, ...args);`,
      `for (let count = 0; count < 100; count++) bind(find(load("c"), "abs"), "i)i");
    const use = (name, signature) => bind(find(load(${LOADER}), name), signature);`,
      `const TYPES = { dlopen: func(["Z", "i"], "p"), dlerror: func([], "Z") };
    const use = (name, _, address = find(load(${LOADER}), name)) => (...args) => call(address, TYPES[name], ...args);`,
    ];
    for (const way of ways) {
      const { stdout, stderr } = runScript(
        `import { bind, call, find, func, load } from "${modUrl}";
    ${way}
    const [open, reason] = [use("dlopen", "Zi)p"), use("dlerror", ")Z")];
    const reasons = Array.from({ length: ${ACROSS} }, () => open("no-such-library", 2) ?? reason());
    console.log(String(reasons.filter((text) => text?.includes("no-such-library")).length));`,
      );
      assert.equal(stdout, `${ACROSS}\n`, stderr);
    }
  },
);

test("the loader's reason is whole, whichever of a process's strings it is", () => {
  const { stdout, stderr } = runScript(`import { find, load } from "${modUrl}";
  const library = load("c");
  const reason = () => { try { find(library, "nothing"); } catch (error) { return error.message; } };
  console.log(String(new Set(Array.from({ length: 20 }, reason)).size));`);
  assert.equal(stdout, "1\n", stderr);
});

testIf(
  runtime === "deno",
  "only Deno has permissions",
  "a deferred function outlives the FFI permission",
  () => {
    const { stdout, stderr } = runScript(`import { bind, find, load } from "${modUrl}";
  const abs = Array.from({ length: 100 }, () => bind(find(load("c"), "abs"), "i)i")).at(-1);
  const last = bind(find(load("c"), "toupper"), "i)i");
  Deno.permissions.revokeSync({ name: "ffi" });
  console.log(String(Array.from({ length: ${ACROSS} }, () => last(abs(-97))).at(-1)));`);
    assert.equal(stdout, "65\n", stderr);
  },
);
