// The host's arm64 convention. abi_plans.test.ts has the rules of all three on any host.
import assert from "node:assert/strict";
import { call, find, load, newCallback } from "../../mod.ts";
import { assertConform, record } from "../conformance/assertions.ts";
import { parseCase } from "../conformance/case.ts";
import { compileFixture } from "../support/compile.ts";
import { cpu, testIf } from "../support/host.ts";

const test = (title: string, body) =>
  testIf(cpu === "arm64", "arm64 only", `arm64: ${title}`, body);
const bothWays = (...types: string[]) => assertConform(...types.map((t) => `${t}id)${t}`));

test("one to four like floats travel in vector registers, however they nest", () =>
  bothWays("{f}", "{dddd}", "{f[3]}", "{{d}{d[2]}}", "<f[2]{fff}>", "{f{}f}"));

test("five floats, mixed floats and padded floats do not", async () => {
  await bothWays("{f[5]}", "{fd}", "<fd>", "{ffi}");
  const padded = record(["f"], { align: 8 });
  await assertConform(parseCase("Aid)A", padded, padded));
});

test("a spilled aggregate closes its register class", () =>
  assertConform("dddddd{ddd}di)v", "iiiiiii{ll}id)v", "fffffff{ff}f{f})v"));

test("a 16-aligned pair keeps its alignment in registers and on the stack", () => {
  const aligned = record(["l"], { align: 16 });
  return assertConform(
    ...[aligned, record([aligned])].flatMap((type) => [
      parseCase("iAi)v", type),
      parseCase("iiiiiiiiiAi)v", type),
    ]),
  );
});

test("over 16 bytes goes by pointer to a copy", () =>
  assertConform("{C[17]}i)v", "iiiiiiii{lll}i)v", "_ei_.{lll}i)v"));

test("the hidden result pointer is x8, and takes no argument register", () =>
  assertConform("iiiiiiii){lll}", "){C[17]}"));

test("narrow stack arguments and variadic ones are where this system wants them", () =>
  assertConform("iiiiiiiicsBiCl)v", "ddddddddfdff)v", "_edi_.cfl{ff}d)d"));

test("code runs as soon as it is written, both ways", () => {
  const apply = find(load(compileFixture("abi_corners.c")), "apply");
  const callbacks = Array.from({ length: 600 }, (_, index) => {
    const callback = newCallback("i)i", (value) => value + index);
    assert.equal(call(apply, "pi)i", callback, 1), index + 1);
    return callback;
  });
  callbacks.forEach((callback) => callback[Symbol.dispose]());
});
