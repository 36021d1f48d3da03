import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import {
  addressOf,
  alloc,
  allocString,
  array,
  bind,
  call,
  constPointerTo,
  converted,
  find,
  func,
  load,
  newCallback,
  opaque,
  overlay,
  own,
  owned,
  pointerTo,
  read,
  readString,
  ref,
  release,
  struct,
  text,
  write,
} from "../../mod.ts";
import { compileSource } from "../support/compile.ts";
import { collectGarbage } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { routes } from "../support/routes.ts";

const library = load(compileSource(`
  void *same(void *pointer) { return pointer; }
  void *after(void *pointer, void (*callback)(void)) { callback(); return pointer; }
  void *through(void *(*callback)(void)) { return callback(); }
  void wait_for(void *held, volatile int *flag) { while (!*flag) {} }
`));
const Point = struct({ x: "i", y: "i" });

/** A `free` that only notes its addresses. */
function recorder() {
  const freed = [];
  return { freed, free: (address) => void freed.push(address) };
}

function everyRoute(name, signature) {
  return [
    ...routes(name, signature, library),
    bind(find(library, name), signature, { async: true }),
  ];
}

async function collectUntil(done) {
  for (let tries = 0; tries < 100 && !done(); tries++) {
    collectGarbage();
    await sleep(5);
  }
}

test("a handle passes as its pointer until it is disposed, which frees it once", () => {
  const { freed, free } = recorder();
  const address = allocString("text");
  const handle = own(address, free);
  const point = overlay(handle, struct({ first: "c" }));
  const uses = [
    ...routes("same", "p)p", library).map((same) => () => same(handle)),
    () => call(find(library, "same"), "Z)p", handle),
    () => ref("p", handle).value,
    () => addressOf(point),
    () => handle.pointer,
  ];
  for (const use of uses) assert.equal(use(), address);
  assert.deepEqual([readString(handle), point.first, freed], ["text", 116, []]);
  assert.throws(() => write(handle, "Z", "orphan"), /allocString/);
  assert.throws(() => release(handle), TypeError);
  handle[Symbol.dispose]();
  handle[Symbol.dispose]();
  for (const use of [...uses, () => read(handle, "c"), () => point.first, () => handle.take()]) {
    assert.throws(use, { name: "TypeError", message: /disposed or given up/ });
  }
  assert.deepEqual(freed, [address]);
  release(address);
});

test("own takes an address, and null stays null", () => {
  assert.equal(own(null), null);
  using memory = own(alloc(8));
  for (const pointer of [memory, ref("i"), new Uint8Array(1), "text", undefined]) {
    assert.throws(() => own(pointer), TypeError);
  }
  assert.throws(() => own(8n, 8n), /free: expected a function/);
});

test("collection frees what was neither disposed nor taken", async () => {
  const { freed, free } = recorder();
  const beneath = overlay(own(alloc(8), free), Point);
  (() => {
    for (let address = 1n; address <= 300n; address++) {
      const handle = own(address, free);
      if (address % 3n === 1n) assert.equal(handle.take(), address);
      if (address % 3n === 2n) handle[Symbol.dispose]();
    }
  })();
  // An engine may find a last handle on its stack.
  await collectUntil(() => freed.length >= 195);
  assert.ok(freed.length >= 195 && new Set(freed).size === freed.length);
  assert.ok(freed.every((address) => address <= 300n && address % 3n !== 1n));
  assert.equal(beneath.x, 0);
});

test("a handle that is disposed under async calls is freed when the last has ended", async () => {
  const Holder = struct({ data: "p" });
  const ways = [["p", (handle) => handle], ["p", (handle) => overlay(handle, Point)], [
    constPointerTo(Holder),
    (data) => ({ data }),
  ]];
  for (const [type, wrap] of ways) {
    const { freed, free } = recorder();
    const wait = bind(find(library, "wait_for"), func([type, "p"], "v"), { async: true });
    const [handle, flags] = [own(alloc(8), free), [ref("i"), ref("i")]];
    await assert.rejects(wait(wrap(handle), "refused"), TypeError);
    const calls = flags.map((flag) => wait(wrap(handle), flag));
    handle[Symbol.dispose]();
    const counts = [freed.length];
    for (const [index, flag] of flags.entries()) {
      flag.value = 1;
      await calls[index];
      counts.push(freed.length);
    }
    assert.deepEqual(counts, [0, 0, 1]);
    release(freed[0]);
  }
});

test("an owned string is copied and then freed once, on every route", async () => {
  for (const [type, encoding] of [["Z", "utf-8"], [text("utf-16le"), "utf-16le"]]) {
    let count = 0;
    const free = (address) => (count++, write(address, "c", 63), release(address));
    for (const same of everyRoute("same", func(["p"], owned(type, free)))) {
      count = 0;
      assert.deepEqual([await same(allocString("né", encoding)), await same(null), count], [
        "né",
        null,
        1,
      ]);
    }
  }
  const same = bind(find(library, "same"), func(["p"], owned("Z")));
  coldAndHot(() => assert.equal(same(allocString("a")), "a"), () => same(alloc(1)));
});

test("an owned pointer knows its type", async () => {
  const { freed, free } = recorder();
  const takes = (type) => bind(find(library, "same"), func([pointerTo(type)], "p"));
  const cell = ref(Point, { y: 2 });
  for (const same of everyRoute("same", func(["p"], owned(pointerTo(Point), free)))) {
    {
      using point = await same(cell);
      assert.deepEqual([takes(Point)(point), overlay(point).y], [cell.pointer, 2]);
      assert.throws(() => takes(opaque("other"))(point), /the type pointed to, other/);
      assert.deepEqual([await same(null), freed], [null, []]);
    }
    assert.deepEqual(freed.splice(0), [cell.pointer]);
  }
});

test("a result is freed once when fromC throws", async () => {
  const { freed, free } = recorder();
  const fromC = () => assert.fail("refused");
  const cell = ref(array("c", 1));
  const results = [
    converted(owned("Z", free), { fromC }),
    converted(owned("p", free), { fromC }),
    owned(converted("Z", { fromC }), free),
  ];
  for (const same of results.flatMap((result) => everyRoute("same", func(["p"], result)))) {
    await assert.rejects(async () => await same(cell), /refused/);
    assert.deepEqual(freed.splice(0), [cell.pointer]);
  }
});

test("a result is freed once when a callback throws", async () => {
  const { freed, free } = recorder();
  const cell = ref(array("c", 1));
  using failing = newCallback(")v", () => assert.fail("from the callback"));
  for (const type of ["Z", "p"]) {
    for (const after of everyRoute("after", func(["p", "p"], owned(type, free)))) {
      await assert.rejects(async () => await after(cell, failing), /from the callback/);
      assert.deepEqual(freed.splice(0), [cell.pointer]);
    }
  }
});

test("a callback hands an owned result over to C", () => {
  const { freed, free } = recorder();
  const through = bind(find(library, "through"), func([func([], owned("p"))], "p"));
  {
    using handle = own(0x10000n, free);
    assert.equal(through(() => handle), 0x10000n);
  }
  assert.deepEqual(freed, []);
  assert.throws(() => through(() => new Uint8Array(1)), /an address that C can free/);
});

test("only a function's result can be owned", () => {
  const uses = [(type) => func([type], "v"), (type) => struct({ type }), ref, pointerTo, owned];
  for (const use of uses) assert.throws(() => use(owned("Z")), /only be a function's result/);
  assert.throws(() => owned("i"), /a pointer or a string/);
  assert.throws(() => owned(converted("p", { fromC: String })), /converted\(owned/);
  assert.throws(() => owned("Z", "free"), /expected a function/);
  assert.throws(() => owned("Z", release, 1), /at most 2 arguments/);
});
