// The rules that every convention shares.
import assert from "node:assert/strict";
import { test } from "node:test";
import { bind, call, find, load, newCallback, view } from "../../mod.ts";
import { compileFixture } from "../support/compile.ts";
import { cpu, os } from "../support/host.ts";

const corners = load(compileFixture("abi_corners.c"));
const run = (name: string, signature: string, ...args) =>
  call(find(corners, name), signature, ...args);

/** In one register, in two, and in memory. */
const SIZES = [3, 11, 27];
const counting = (size: number) => Array.from({ length: size }, (_, index) => index + 1 & 255);
const sum = (bytes: ArrayLike<number>) => Array.from(bytes).reduce((a, b) => a + b);

test("an aggregate argument that ends at an unmapped page is read no further", () => {
  for (const size of SIZES) {
    const bytes = view(run("bytes_before_guard", "i)p", size), size);
    assert.equal(run(`consume_${size}`, `{C[${size}]})i`, bytes), sum(counting(size)));
  }
});

test("a callback stays inside an aggregate that ends at an unmapped page", () => {
  const edge = run("bytes_before_guard", "i)p", 27);
  // System V passes only results by address; the others pass an argument so, in the first register.
  const byResult = cpu === "x64" && os !== "windows";
  let received;
  using callback = byResult
    ? newCallback("){C[27]}", () => [counting(27).reverse()])
    : newCallback("{C[27]})v", ([bytes]) => void (received = bytes.toReversed()));
  run("apply_to_pointer", "pp)p", callback, edge);
  assert.deepEqual(byResult ? [...view(edge, 27)] : received, counting(27).reverse());
});

test("a callee that overwrites its by-value argument changes only a copy", () => {
  for (const size of SIZES) {
    const bytes = Uint8Array.from(counting(size));
    assert.equal(run(`consume_${size}`, `{C[${size}]})i`, bytes), sum(counting(size)));
    assert.deepEqual([...bytes], counting(size));
  }
});

test("a callback's by-value argument is a copy that outlives the call", () => {
  const kept = [];
  using callback = newCallback("<l[4]d>)v", (value) => void kept.push(value));
  run("pass_two_unions", "p)v", callback);
  assert.deepEqual(kept.map((value) => value[0]), [[1n, 1n, 1n, 1n], [2n, 2n, 2n, 2n]]);
});

/** A narrow type, a register whose upper bits are junk, and the value in its lower bits. */
const NARROW = [
  ["c", 0x12345680, -128],
  ["C", -2, 254],
  ["s", 0x12348001, -32767],
  ["S", -2, 65534],
  ["B", 0x12345600, false],
  ["B", -255, true],
] as const;

test("calls extend narrow arguments, and ignore the upper bits of narrow results", () => {
  for (const [code, register, value] of NARROW) {
    assert.equal(run("identity", `${code})i`, value), Number(value), code);
    assert.equal(run("identity", `i)${code}`, register), value, code);
  }
});

test("callbacks ignore the upper bits of narrow arguments, and extend narrow results", () => {
  for (const [code, register, value] of NARROW) {
    let received;
    using echo = newCallback(`${code})${code}`, (argument) => received = argument);
    assert.equal(run("apply", "pi)i", echo, register), Number(value), code);
    assert.equal(received, value, code);
  }
});

test("an argument of many pages arrives whole, also on a thread's fresh stack", async () => {
  const bytes = Uint8Array.from(counting(200_000));
  const consume = find(corners, "consume_200000");
  assert.equal(call(consume, "{C[200000]})i", bytes), sum(bytes));
  assert.equal(await bind(consume, "{C[200000]})i", { async: true })(bytes), sum(bytes));
  using callback = newCallback("{C[200000]})i", ([received]) => sum(received));
  assert.equal(run("forward_200000", "pp)i", callback, bytes), sum(bytes));
});
