import assert from "node:assert/strict";
import { test } from "node:test";
import { alloc, call, func, newCallback, ref, release, struct, text, write } from "../../mod.ts";
import { collectGarbage, os } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { bound, routesOf } from "./library.ts";

const Wide = text("wide");
const GREETING = "grüß 😀";

test("wide text is the compiler's wchar_t, both ways", async () => {
  const units = BigInt(os === "windows" ? 7 : 6);
  for (const length of routesOf("wide_length", func([Wide], "L"))) {
    coldAndHot(
      () => assert.deepEqual([length(GREETING), length("")], [units, 0n]),
      () => length("a"),
    );
  }
  for (const greeting of routesOf("wide_greeting", func([], Wide))) {
    assert.equal(greeting(), GREETING);
  }
  assert.equal(await bound("wide_length", func([Wide], "L"), { async: true })(GREETING), units);
});

test("each encoding gives C its own bytes and a NUL of its own width", () => {
  const expected = {
    "utf-8": [0xc3, 0xa9, 0],
    latin1: [0xe9, 0],
    "utf-16le": [0xe9, 0, 0, 0],
    "utf-32le": [0xe9, 0, 0, 0, 0, 0, 0, 0],
  };
  for (const [encoding, bytes] of Object.entries(expected)) {
    for (const copy of routesOf("copy_bytes", func(["p", text(encoding), "L"], "v"))) {
      const got = new Uint8Array(bytes.length);
      copy(got, "a longer one, to leave bytes behind", got.length);
      copy(got, "é", got.length);
      assert.deepEqual([...got], bytes);
    }
  }
});

test("a result may point into an argument, of any size", async () => {
  const Same = func([Wide], Wide);
  for (const value of [null, "", GREETING, "é".repeat(2_200_000)]) {
    assert.equal(bound("same", Same)(value), value);
    assert.equal(await bound("same", Same, { async: true })(value), value);
  }
});

test("text that C would not get whole is refused", () => {
  for (const same of routesOf("same", func([text("utf-16le")], text("utf-16le")))) {
    assert.equal(same(Uint16Array.of(65, 0)), "A");
    for (const value of ["a\0b", Uint16Array.of(65, 66), Uint8Array.of(65, 0, 0, 66)]) {
      assert.throws(() => same(value), { name: "RangeError", message: /^argument 1 .*NUL/ });
    }
    for (const value of [5000, undefined, {}]) assert.throws(() => same(value), TypeError);
  }
  assert.throws(() => bound("same", func([text("latin1")], "p"))("€"), /Latin-1/);
  assert.throws(() => text("utf-7"), RangeError);
  assert.throws(() => text(), TypeError);
});

test("it lives in a Ref and a callback's result as a Z does, and is refused at a raw pointer", () => {
  const cell = ref(struct({ name: Wide }), { name: GREETING });
  using callback = newCallback(func([Wide], Wide), (given) => `${given}!`);
  collectGarbage();
  assert.equal(call(callback, func([Wide], Wide), cell.value.name), `${GREETING}!`);
  const memory = alloc(8);
  assert.throws(() => write(memory, Wide, "a"), /nothing would own/);
  release(memory);
});
