import assert from "node:assert/strict";
import { test } from "node:test";
import { array, bits, chars, dlopen, struct, SymbolError } from "../../mod.ts";
import { privateCopy } from "../support/compile.ts";
import { collectGarbage } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";

const open = (table) => dlopen(privateCopy("variables.c"), table);

test("a variable in a table reads and writes what C sees, cold and hot", () => {
  const { symbols } = open({ counter: { type: "i" }, bump: ")i" });
  assert.equal(symbols.counter, 7);
  coldAndHot(() => {
    symbols.counter = 40;
    assert.equal(symbols.bump(), 41);
    assert.equal(symbols.counter, 41);
  }, () => symbols.counter++);
});

test("a variable may have any type, another name, or be missing", () => {
  const { symbols } = open({
    at: { name: "origin", type: struct({ x: "d", y: "d" }) },
    table: { type: array("l", 3) },
    version: { type: chars(6) },
    absent: { type: "i", optional: true },
  });
  assert.deepEqual({ ...symbols }, {
    at: { x: 1.5, y: 2.5 },
    table: [1n, 2n, 3n],
    version: "1.2.3",
    absent: null,
  });
  symbols.at = { x: 3, y: 4 };
  assert.throws(() => symbols.at = { x: 5, y: "6" }, TypeError);
  assert.deepEqual(symbols.at, { x: 3, y: 4 });
  assert.throws(() => symbols.absent = 1, TypeError);
});

test("a string stored in a variable outlives its table, while the library is loaded", () => {
  const path = privateCopy("variables.c");
  const reader = dlopen(path, { greeting: { type: "Z" }, greeting_starts_with: ")i" }).symbols;
  assert.equal(reader.greeting, "hello");
  (() => {
    const writer = dlopen(path, { greeting: { type: "Z" } });
    writer.symbols.greeting = "kept for the library";
    writer.close();
  })();
  collectGarbage();
  Array.from({ length: 5000 }, () => new Uint8Array(new ArrayBuffer(21)).fill(0x55));
  assert.equal(reader.greeting, "kept for the library");
  assert.equal(reader.greeting_starts_with(), "k".charCodeAt(0));
});

test("a variable is checked and looked up at once, and ends with its table", () => {
  assert.throws(() => open({ absent: { type: "i" } }), SymbolError);
  for (const wrong of [{ type: "x" }, { type: bits("i", 1) }, { type: "i", async: true }]) {
    assert.throws(() => dlopen("never opened", { counter: wrong }), /entry "counter"/);
  }
  assert.throws(() => open({ counter: { type: "i", signature: ")i" } }), /unknown option "type"/);
  const { symbols, close } = open({ counter: { type: "i" } });
  close();
  assert.throws(() => symbols.counter, /cannot read counter: its library .* was freed/);
  assert.throws(() => symbols.counter = 1, /cannot write counter: its library .* was freed/);
});

test("writing a constant is an error, not a crash", () => {
  const { symbols } = open({ version: { type: chars(6) } });
  assert.throws(() => symbols.version = "4.5.6", /cannot write version: it is a constant/);
  assert.equal(symbols.version, "1.2.3");
});
