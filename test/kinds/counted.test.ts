import assert from "node:assert/strict";
import { test } from "node:test";
import {
  alloc,
  anonymous,
  array,
  bind,
  bits,
  constPointerTo,
  converted,
  counted,
  find,
  func,
  load,
  newCallback,
  nonNull,
  opaque,
  overlay,
  owned,
  pointerTo,
  read,
  readArray,
  readMember,
  ref,
  release,
  struct,
  text,
  transparent,
  union,
  vararg,
  write,
} from "../../mod.ts";
import { compileSource } from "../support/compile.ts";
import { coldAndHot } from "../support/hot.ts";
import { routes } from "../support/routes.ts";

const library = load(compileSource(`
  #include <stdlib.h>
  #include <string.h>
  #ifdef _WIN32
  #include <windows.h>
  #else
  #include <sys/mman.h>
  #include <unistd.h>
  #endif
  static int entries;
  int entered(void) { return entries; }
  int sum(const unsigned char *bytes, int length) {
    int total = 0;
    entries++;
    if (length < 0) length = strlen((const char *)bytes);
    while (length--) total += bytes[length];
    return total;
  }
  int sum_after(int length, const unsigned char *bytes) { return sum(bytes, length); }
  void *same(void *pointer) { entries++; return pointer; }
  char *slice(char *text, int *length) { if (length) *length = 3; return text; }
  char *copy(const char *text, int length) { return memcpy(malloc(length), text, length); }
  void hand(const void *text, int length, void (*to)(const void *, int)) { to(text, length); }
  int pull(const unsigned char *(*reader)(int *)) {
    int length = 0;
    const unsigned char *bytes = reader(&length);
    return bytes ? sum(bytes, length) : -1;
  }
  struct token { const char *text; int length; };
  struct token token_of(const char *text, int length) { return (struct token){ text, length }; }
  int sum_token(struct token token) { return sum((const void *)token.text, token.length); }
  int sum_tokens(const struct token *token) { return sum_token(*token); }
  int widen(short level) { return level; }
  /* Returns a copy that is followed by memory that cannot be read. */
  char *at_page_end(const char *bytes, int size) {
    enum { SPAN = 65536 };
  #ifdef _WIN32
    char *pages = VirtualAlloc(VirtualAlloc(0, 2 * SPAN, MEM_RESERVE, PAGE_NOACCESS), SPAN, MEM_COMMIT, PAGE_READWRITE);
  #else
    char *pages = mmap(0, 2 * SPAN, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    mprotect(pages + SPAN, SPAN, PROT_NONE);
  #endif
    return memcpy(pages + SPAN - size, bytes, size);
  }
`));
const bound = (name, signature, options?) => bind(find(library, name), signature, options);
const entered = bound("entered", ")i");
const bytes = (text) => new TextEncoder().encode(text);
const atPageEnd = (units) => bound("at_page_end", "pi)p")(units, units.byteLength);

/** One function by each route, as async functions, so that all report errors alike. */
function everyRoute(name, parameters, result, options?) {
  const signature = func(parameters, result, options);
  return [...routes(name, signature, library), bound(name, signature, { async: true })]
    .map((fn) => async (...args) => await fn(...args));
}

async function assertRefused(call, error) {
  const before = entered();
  await assert.rejects(call, error);
  assert.equal(entered(), before, "C was entered");
}

test("a buffer that is shorter than its length never reaches C", async () => {
  const four = Uint8Array.of(1, 2, 3, 4);
  for (
    const pointer of ["p", "Z", pointerTo("C"), constPointerTo("C"), pointerTo(opaque("blob"))]
  ) {
    for (const sum of everyRoute("sum", [counted(pointer, 2), "i"], "i")) {
      assert.deepEqual([await sum(four, 4), await sum(four, 2n), await sum(null, 0)], [10, 3, 0]);
      const short = [four, four.buffer, new DataView(four.buffer), new Uint8Array(9).subarray(5)];
      for (const value of short) {
        await assertRefused(sum(value, 5), {
          name: "RangeError",
          message: "argument 1 of sum: expected at least 5 bytes, got 4",
        });
      }
      await assertRefused(sum(four, 5n), RangeError);
      await assertRefused(sum(new Uint8Array(0), 1), RangeError);
      await assertRefused(sum(four, "many"), /argument 2/);
    }
  }
});

test("the length may be named, may come first, and counts elements", async () => {
  const parameters = ["i", counted(constPointerTo("S"), "count")];
  for (const sum of everyRoute("sum_after", parameters, "i", { names: ["count", "items"] })) {
    const values = [
      [7, 0],
      Uint16Array.of(7, 0),
      ref(array("S"), [7, 0]),
      Uint8Array.of(7, 0, 0, 0, 0),
    ];
    for (const value of values) {
      assert.equal(await sum(2, value), 7);
      await assertRefused(
        sum(3, value),
        /\(items\) of sum_after: expected at least 3 elements, got 2/,
      );
    }
  }
  const Pair = struct({ a: "C", b: "C" });
  for (const sum of everyRoute("sum", [counted(constPointerTo(Pair), 2), "i"], "i")) {
    assert.equal(await sum({ a: 5 }, 1), 5);
    await assertRefused(sum({ a: 5 }, 2), /at least 2 elements, got 1/);
  }
});

test("a counted string is measured in code units, and may hold NULs", async () => {
  for (const sum of everyRoute("sum", [counted("Z", 2), "i"], "i")) {
    assert.equal(await sum("a\0b", 3), 97 + 98);
    assert.equal(await sum("é", 2), 0xc3 + 0xa9);
    assert.equal(await sum("abc", 1), 97);
    await assertRefused(sum("é", 3), /at least 3 bytes, got 2/);
    await assertRefused(sum("\ud800", 1), /lone surrogate/);
  }
  for (const sum of everyRoute("sum", [counted(text("utf-16le"), 2), "i"], "i")) {
    assert.equal(await sum("a\0", 2), 97);
    await assertRefused(sum("😀", 3), /at least 3 code units, got 2/);
    await assertRefused(sum(new Uint8Array(5), 3), /at least 3 code units, got 2/);
  }
});

test("a negative length means that there is a NUL", async () => {
  for (const sum of everyRoute("sum", [counted("Z", 2), "i"], "i")) {
    assert.deepEqual([await sum("ab", -1), await sum(bytes("ab\0"), -1)], [195, 195]);
    await assertRefused(sum(bytes("ab"), -1), /hold a NUL/);
    await assertRefused(sum("a\0b", -1), /no NUL inside/);
  }
  for (const sum of everyRoute("sum", [counted(constPointerTo("C"), 2), "i"], "i")) {
    assert.equal(await sum([1, 2, 0], -1), 3);
    await assertRefused(sum([1, 2], -1), /holds a zero/);
  }
  for (const same of everyRoute("same", [counted("Z", 2), "L"], counted("Z", 2))) {
    assert.equal(await same("as (size_t) -1", 2n ** 64n - 1n), "as (size_t) -1");
  }
});

test("a length behind a pointer is read before the call for a parameter", async () => {
  for (const same of everyRoute("same", [counted("p", 2), pointerTo("L")], "p")) {
    assert.ok(await same(new Uint8Array(4), ref("L", 4)));
    assert.ok(await same(new Uint8Array(4), null));
    await assertRefused(same(new Uint8Array(4), BigUint64Array.of(5n)), RangeError);
  }
});

test("a result has exactly its length, from a parameter or an out-parameter", async () => {
  const last = atPageEnd(bytes("a\0é"));
  for (const same of everyRoute("same", ["p", "i"], counted("Z", 2))) {
    assert.deepEqual(
      [await same(last, 4), await same(last, -1), await same(1n, 0), await same(null, 4)],
      ["a\0é", "a", "", null],
    );
    await assert.rejects(same(1n, 1), RangeError);
  }
  const wide = atPageEnd(Uint32Array.of(0x1f600, 0, 97));
  for (const same of everyRoute("same", ["p", "i"], counted(text("utf-32le"), 2))) {
    assert.equal(await same(wide, 3), "😀\0a");
  }
  for (const slice of everyRoute("slice", ["Z", pointerTo("i")], counted("Z", 2))) {
    assert.equal(await slice("abcdef", ref("i")), "abc");
    assert.equal(await slice("abcdef", new Int32Array(1)), "abc");
    assert.equal(await slice("abcdef", null), "abcdef");
  }
});

test("counted combines with owned and converted in either order", async () => {
  let freed = 0;
  const free = (address) => (freed++, release(address));
  const shout = { toC: (value) => `${value}`, fromC: (value) => value.toUpperCase() };
  const results = [
    converted(owned(counted("Z", 2), free), shout),
    counted(owned(converted("Z", shout), free), 2),
    owned(converted(counted("Z", 2), shout), free),
    counted(converted(owned("Z", free), shout), 2),
  ];
  let calls = 0;
  for (const result of results) {
    for (const copy of everyRoute("copy", [counted(converted("Z", shout), 2), "i"], result)) {
      assert.equal(await copy(NaN, 2), "NA");
      await assertRefused(copy(NaN, 4), RangeError);
      assert.equal(freed, ++calls);
    }
  }
});

test("a callback's string has exactly its length, on any thread", async () => {
  const last = atPageEnd(bytes("hi\0there"));
  const Handler = func([counted("Z", 2), "i"], "v");
  for (const hand of everyRoute("hand", ["p", "i", Handler], "v")) {
    const seen = [];
    for (const length of [8, 1, 0, -1]) await hand(last, length, (...args) => void seen.push(args));
    assert.deepEqual(seen, [["hi\0there", 8], ["h", 1], ["", 0], ["hi", -1]]);
  }
});

test("with stopAtNul, nothing is read past the length or a NUL, and no C string is refused", async () => {
  const options = { stopAtNul: true };
  const long = "x".repeat(9_000);
  const cases = [
    ["Z", bytes("abc"), 3, "abc"],
    ["Z", bytes("ab\0"), 1_000_000, "ab"],
    ["Z", bytes(long), long.length, long],
    ["Z", bytes("ab\0"), -1, "ab"],
    [text("utf-16le"), Uint16Array.of(0x100, 97), 2, "Āa"],
    [text("utf-16le"), Uint16Array.of(0x100, 0), 99, "Ā"],
  ];
  for (const [type, units, length, expected] of cases) {
    const Handler = func([counted(type, 2, options), "i"], "v");
    let seen;
    bound("hand", func(["p", "i", Handler], "v"))(atPageEnd(units), length, (text) => seen = text);
    assert.equal(seen, expected);
  }
  for (const same of everyRoute("same", [counted("Z", 2, options), "i"], "p")) {
    for (const value of ["ab", bytes("ab\0"), bytes("abcde")]) assert.ok(await same(value, 5));
    await assertRefused(same(bytes("ab"), 5), RangeError);
  }
});

test("with terminatedIfZero, bytes whose length is 0 must hold a NUL", async () => {
  const parameters = [counted("Z", 2, { terminatedIfZero: true }), "i"];
  for (const same of everyRoute("same", parameters, "p")) {
    for (const value of ["ab", bytes("ab\0")]) assert.ok(await same(value, 0));
    assert.ok(await same(bytes("ab"), 2));
    await assertRefused(same(bytes("ab"), 0), RangeError);
  }
  assert.throws(() => counted("p", 1, { terminatedIfZero: true }), /only a string/);
});

test("a callback's result is checked against the length that it stored", async () => {
  const Reader = func([pointerTo("i")], counted("Z", 1));
  const reader = (length) => (out) => (write(out, "i", length), "a\0b");
  for (const pull of everyRoute("pull", [Reader], "i")) {
    assert.equal(await pull(reader(3)), 195);
    await assert.rejects(pull(reader(4)), /the result of callback .*at least 4 bytes, got 3/);
    await assert.rejects(pull((out) => (write(out, "i", 4), bytes("ab"))), /at least 4 bytes/);
  }
  // deno-lint-ignore require-await -- another thread waits for the promise
  using later = newCallback(Reader, async (out) => reader(3)(out));
  assert.equal(await bound("pull", "p)i", { async: true })(later), 195);
});

const Token = struct({ text: counted("Z", "length"), length: "i" });

test("a member has its sibling's length, however it is read", async () => {
  const last = atPageEnd(bytes("a\0c"));
  const raw = ref("{pi}", [last, 3]);
  const Outer = struct({ tag: "c", tokens: array(Token, 2), either: union({ token: Token }) });
  const token = { text: last, length: 3 };
  const outer = ref(Outer, { tokens: [{}, token], either: { token } });
  const texts = [
    read(raw, Token).text,
    read(raw.pointer, Token).text,
    readMember(raw.pointer, Token, "text"),
    readArray(raw, Token, 1)[0].text,
    overlay(raw, Token).text,
    outer.get(["tokens", 1, "text"]),
    outer.value.either.token.text,
    overlay(outer).tokens.at(1).text,
  ];
  assert.deepEqual(texts, texts.map(() => "a\0c"));
  for (const tokenOf of everyRoute("token_of", ["p", "i"], Token)) {
    assert.deepEqual(await tokenOf(last, 3), { text: "a\0c", length: 3 });
  }
  const Packed = struct({
    _: anonymous(struct({ flag: bits("I", 3), size: bits("I", 5) })),
    text: counted("Z", "size"),
  });
  const packed = ref(Packed, { flag: 7, size: 2, text: "abc" });
  assert.deepEqual([packed.value.text, packed.get("text")], ["ab", "ab"]);
});

test("a member that is shorter than its length is refused, however it is written", async () => {
  const short = { text: "ab", length: 3 };
  const error = { name: "RangeError", message: /member text: expected at least 3 bytes, got 2/ };
  const cell = ref(Token, { text: "abc", length: 3 });
  for (const text of ["ab", bytes("ab")]) {
    assert.throws(() => ref(Token, { ...short, text }), error);
    assert.throws(() => cell.value = { ...short, text }, error);
    assert.throws(() => cell.set("text", text), error);
    assert.throws(() => overlay(cell).text = text, error);
  }
  assert.equal(cell.value.text, "abc");
  overlay(cell).length = 2;
  overlay(cell).text = "xy";
  assert.deepEqual(cell.value, { text: "xy", length: 2 });
  for (const [name, type] of [["sum_token", Token], ["sum_tokens", constPointerTo(Token)]]) {
    for (const sum of everyRoute(name, [type], "i")) {
      assert.equal(await sum({ text: "a\0b", length: 3 }), 195);
      await assertRefused(sum(short), error);
    }
  }
  const Tree = struct({ children: counted(pointerTo(() => Tree), "count"), count: "C" });
  assert.throws(() => ref(Tree, { children: ref(Tree), count: 2 }), /at least 2 elements, got 1/);
});

test("a length that cannot be found is refused where the type is declared", () => {
  const Data = counted("p", 2);
  const refusals = [
    [() => counted("i", 2), /a pointer or a string/],
    [() => counted("p", 0), /number from 1/],
    [() => counted("p"), /number from 1/],
    [() => counted(Data, 1), /already has a length/],
    [() => counted(func([], "v"), 1), /function has no length/],
    [() => counted("p", 1, { stopAtNul: true }), /only a string/],
    [() => func([Data], "v"), /parameter 1: its length 2 is not a parameter/],
    [() => func(["i", Data], "v"), /must be an integer/],
    [() => func([Data, "d"], "v"), /must be an integer/],
    [() => func([Data, "p"], "v"), /pointerTo\(\) an integer/],
    [() => func([Data, converted("i", { toC: Number })], "v"), /no conversion/],
    [
      () => func(["i"], counted("Z", "size")),
      /result: its length "size" is not a parameter in options.names/,
    ],
    [() => struct({ data: Data, size: "i" }), /member "data": its length 2 must be/],
    [() => struct({ data: counted("p", "size"), size: "f" }), /integer member/],
    [() => union({ data: counted("p", "size"), size: "i" }), /integer member of the struct/],
    [() => ref(Data), /only be a parameter, a result or a member/],
    [() => array(Data, 2), /only be a parameter, a result or a member/],
    [() => pointerTo(Data), /only be a parameter, a result or a member/],
    [() => vararg(Data, null), /variadic argument/],
    [() => struct({ data: nonNull("p") }), /only be a function's parameter/],
    [() => transparent(union({ real: "f", whole: "i" })), /first member/],
    [() => transparent(union({ small: "c", large: "i" })), /fills it/],
    [() => constPointerTo("S", { encoding: "utf-32le" }), /32 bits/],
  ];
  for (const [declare, message] of refusals) assert.throws(declare, message);
});

test("the checks hold once the call is hot", () => {
  const sum = bound("sum", func([nonNull(counted("p", 2)), "i"], "i"));
  const same = bound("same", func(["p", "i"], counted("Z", 2)));
  const two = bytes("ab");
  coldAndHot(() => {
    assert.throws(() => sum(two, 3), RangeError);
    assert.throws(() => sum(two, -1), RangeError);
    assert.throws(() => sum(null, 0), TypeError);
    assert.deepEqual([sum(two, 2), same(two, 1)], [195, "a"]);
  }, (round) => sum(two, round & 1) + same(two, 2).length);
});

test("nonNull refuses every spelling of null, and nothing else", async () => {
  const Lazy = pointerTo(() => "C");
  for (const type of ["p", "Z", text("wide"), Lazy, constPointerTo("C"), func([], "v")]) {
    for (const same of everyRoute("same", [nonNull(type)], "p")) {
      for (const nothing of [null, 0n, 0]) await assertRefused(same(nothing), TypeError);
      await assertRefused(same(null), /argument 1 of same: expected a pointer that is not null/);
      assert.equal(await same(0x1000n), 0x1000n);
    }
  }
  for (const same of everyRoute("same", [nonNull("Z")], "Z")) assert.equal(await same(""), "");
});

test("[static n] refuses fewer elements, and counts a string's NUL", async () => {
  const cases = [
    ["p", new Uint8Array(4), new Uint8Array(3)],
    [pointerTo("i"), new Int32Array(4), ref(array("i", 3))],
    [constPointerTo("i"), [1, 2, 3, 4], [1, 2, 3]],
    ["Z", "aé", "ab"],
    [text("utf-32le"), "abc", "😀b"],
    [counted("p", 2), new Uint8Array(4), new Uint8Array(3)],
  ];
  const memory = alloc(16);
  for (const [type, enough, short] of cases) {
    for (const same of everyRoute("same", [nonNull(type, 4), "i"], "p")) {
      assert.ok(await same(enough, 1));
      assert.equal(await same(memory, 1), memory);
      await assertRefused(same(short, 1), { name: "RangeError", message: /at least 4 .*got 3/ });
      await assertRefused(same(null, 1), TypeError);
    }
  }
  release(memory);
});

test("a pointer to constant code units takes a string too, when it has an encoding", async () => {
  const Units = constPointerTo("S", { encoding: "utf-16le" });
  for (const same of everyRoute("same", [Units], text("utf-16le"))) {
    for (const value of ["hi", [104, 105, 0], Uint16Array.of(104, 105, 0)]) {
      assert.equal(await same(value), "hi");
    }
  }
  for (const same of everyRoute("same", [counted(Units, 2), "i"], "p")) {
    await assertRefused(same("hi", 3), /at least 3 code units, got 2/);
  }
});

test("a transparent union passes as its first member, and takes any member", async () => {
  const Gain = transparent(union({ level: "s", raw: "S" }));
  for (const widen of everyRoute("widen", [Gain], "i")) {
    for (const value of [-5, 65_531, { level: -5 }, { raw: 65_531 }]) {
      assert.equal(await widen(value), -5);
    }
    await assert.rejects(widen(70_000), /argument 1 of widen: expected short/);
    await assert.rejects(widen({ raw: -1 }), /member raw: expected unsigned short/);
  }
  const [Small, Large] = [struct({ family: "C" }), struct({ text: "Z", length: "i" })];
  const Either = union({ small: constPointerTo(Small), large: constPointerTo(Large) });
  const large = { text: "ab", length: 2 };
  for (const sum of everyRoute("sum_tokens", [nonNull(transparent(Either))], "i")) {
    for (const value of [large, ref(Large, large), { large }, { large: ref(Large, large) }]) {
      assert.equal(await sum(value), 195);
    }
    await assertRefused(sum(ref("d")), TypeError);
    await assertRefused(sum(null), TypeError);
  }
  let seen;
  const Handler = func(["p", Gain], "v");
  bound("hand", func(["p", "i", Handler], "v"))(null, -5, (_, gain) => seen = { ...gain });
  assert.deepEqual(seen, { level: -5, raw: 65_531 });
});
