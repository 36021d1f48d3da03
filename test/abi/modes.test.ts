// Every mode character, and the signatures in dyncall's manual, against compiled C and C++.
import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { call, cppClass, find, load, newCallback, ref, UnsupportedError } from "../../mod.ts";
import { assertConform, record } from "../conformance/assertions.ts";
import { parseCase } from "../conformance/case.ts";
import { compileFixture } from "../support/compile.ts";
import { cpu, os, testIf } from "../support/host.ts";

const classes = load(compileFixture("abi_classes.cpp", { flags: ["-w"] }));
const run = (name: string, signature: string, ...args) =>
  call(find(classes, name), signature, ...args);

const Small = record(["c", "d"]);
const Large = record(["l[3]", "f"]);
const NOT_MSVC = "MinGW's methods put the hidden pointer before this";

test("the manual's C signatures", () =>
  assertConform(
    ...[")v", "ii)i", "p)L", "p)v", "iBcdZ)d", "_esl_.di)v", "(i i) i"],
    parseCase("iA)A", Small, Large),
    parseCase("iA)A", Large, Small),
  ));

testIf(
  os !== "windows",
  NOT_MSVC,
  "the manual's variadic method",
  () => assertConform(parseCase("_*p_eC_.i)A", Small), parseCase("_*p_eC_.i)A", Large)),
);

test("_: and the 32-bit x86 function modes are the default convention", () =>
  assertConform(...[..."csFf:"].map((mode) => `_${mode}idl{fi}fiic){dl}`)));

test("_*, _+ and _# call a method", () =>
  assertConform(...[..."*+#"].map((mode) => `_${mode}pd{fi}ciii)d`), "_*p_eC_.i)s"));

test("_e and _. promote the variadic part only", () =>
  assertConform("_efc)f", "fc_.fcCsSB)f", "_ei_.)i"));

test("_A and _a are the default on arm64, and _w and _v work on x86-64; the others refuse", async () => {
  const [here, elsewhere] = cpu === "arm64" ? ["Aa", "wv"] : ["wv", "Aa"];
  await assertConform(...[...here].map((mode) => `_${mode}idl{fi}fiic){dl}`));
  for (const mode of elsewhere) {
    assert.throws(() => run("checked", `_${mode}p)l`, null), UnsupportedError);
    assert.throws(() => newCallback(`_${mode})v`, () => {}), UnsupportedError);
  }
});

testIf(os === "linux", "Linux only", "_$ passes six arguments and gives the raw result", () => {
  const [getpid, mmap, munmap] = cpu === "x64" ? [39, 9, 11] : [172, 222, 215];
  const [PROT_READ, MAP_PRIVATE, MAP_ANONYMOUS, EBADF] = [1, 2, 0x20, 9];
  const map = (flags: number) => call(mmap, "_$pLiiil)l", null, 4096, PROT_READ, flags, -1, 0);
  assert.equal(call(getpid, "_$)i"), process.pid);
  assert.equal(map(MAP_PRIVATE), BigInt(-EBADF));
  assert.equal(call(munmap, "_$lL)i", map(MAP_PRIVATE | MAP_ANONYMOUS), 4096), 0);
});

testIf(os !== "linux", "Linux has system calls", "_$ is refused off Linux", () => {
  assert.throws(() => call(39, "_$)i"), UnsupportedError);
});

// Its 16 bytes would go in registers if it were trivial.
const Tracked = cppClass({ size: 16, align: 8 });

test("a non-trivial class goes by address, and its result is built in the caller's storage", () => {
  const [argument, storage] = [ref("{pl}"), ref("{pl}")];
  run("construct", "pl)v", argument, 20);
  assert.equal(run("add", "iAi)A", 100, Tracked, argument, 3, Tracked, storage), storage.pointer);
  assert.equal(run("checked", "p)l", storage), 123n);
});

testIf(os !== "windows", NOT_MSVC, "a method returns a non-trivial class", () => {
  const storage = ref("{pl}");
  run("factory_make", "_*pi)A", ref("l", 40), 2, Tracked, storage);
  assert.equal(run("checked", "p)l", storage), 42n);
});

test("a callback takes and returns a non-trivial class in place", () => {
  const add = (addend, tracked, storage) =>
    run("construct", "pl)v", storage, run("checked", "p)l", tracked) + BigInt(addend));
  using callback = newCallback("iA)A", add, { aggregates: [Tracked, Tracked] });
  assert.equal(run("round_trip", "pl)l", callback, 41), 42n);
});
