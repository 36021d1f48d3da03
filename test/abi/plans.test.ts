// Plans for every target, on any host, against what the ABI documents prescribe.
import assert from "node:assert/strict";
import { test } from "node:test";
import { INTEGER_REGISTERS, INTEGER_RESULT_REGISTERS } from "../../src/abi/plan.ts";
import { planCall } from "../../src/abi/plan_call.ts";
import { UnsupportedError } from "../../src/errors.ts";
import { parseSignature } from "../../src/signature/parse.ts";
import { resolveSignature } from "../../src/signature/resolve.ts";
import { targetNamed, TARGETS } from "../../src/target.ts";
import { record } from "../conformance/assertions.ts";

const CLASS = { kind: "class", size: 8, align: 8 };

/** Each argument's places, then the result's: `&` marks an address, `@` a stack offset. */
function places(targetName: string, text: string, ...aggregates): string {
  const target = targetNamed(targetName);
  const plan = planCall(resolveSignature(parseSignature(text), aggregates, target), target);
  const spell = ({ indirect, pieces }, integers) => {
    const names = pieces.map(({ place, at }) =>
      place === "integer" ? integers[at] : place === "float" ? `v${at}` : `@${at}`
    );
    return (indirect ? "&" : "") + names.join("+");
  };
  const parameters = plan.parameters.map((one) => spell(one, INTEGER_REGISTERS[target.cpu]));
  if (!plan.result) return parameters.join(" ");
  const registers = plan.result.indirect ? INTEGER_REGISTERS : INTEGER_RESULT_REGISTERS;
  return [...parameters, "->", spell(plan.result, registers[target.cpu])].join(" ");
}

const X0_TO_X7 = "x0 x1 x2 x3 x4 x5 x6 x7";

test("Apple packs named stack scalars, which AAPCS64 and Windows give a slot each", () => {
  assert.equal(places("darwin-arm64", "iiiiiiiiccsil)v"), `${X0_TO_X7} @0 @1 @2 @4 @8`);
  for (const target of ["linux-arm64", "windows-arm64"]) {
    assert.equal(places(target, "iiiiiiiiccsil)v"), `${X0_TO_X7} @0 @8 @16 @24 @32`);
  }
});

test("Apple puts every variadic argument on the stack", () => {
  assert.equal(places("darwin-arm64", "_eid_.cf{fff}{lll})v"), "x0 v0 @0 @8 @16 &@32");
});

test("a variadic function on Windows arm64 uses vector registers only for its result", () => {
  assert.equal(places("windows-arm64", "_ed{ff}_.d{ddd}){dd}"), "x0 x1 x2 &x3 -> v0+v1");
});

test("a variadic aggregate on Windows arm64 may straddle x7 and the stack", () => {
  assert.equal(places("windows-arm64", "_eiiiiiii_.{ll}i)v"), "x0 x1 x2 x3 x4 x5 x6 x7+@0 @8");
});

test("a 16-aligned pair starts at an even register, except on Apple's systems", () => {
  const pair = record([record(["l"], { align: 16 })]);
  assert.equal(places("linux-arm64", "iAi)v", pair), "x0 x2+x3 x4");
  assert.equal(places("windows-arm64", "iAi)v", pair), "x0 x2+x3 x4");
  assert.equal(places("darwin-arm64", "iAi)v", pair), "x0 x1+x2 x3");
});

test("each C++ ABI orders this and the hidden result pointer in its own way", () => {
  const method = (target: string) => places(target, "_*pA)A", CLASS, CLASS);
  assert.equal(method("linux-x64"), "rsi &rdx -> &rdi");
  assert.equal(method("windows-x64"), "rcx &r8 -> &rdx");
  assert.equal(method("darwin-arm64"), "x0 &x1 -> &x8");
  assert.equal(method("windows-arm64"), "x0 &x2 -> &x1");
});

test("Windows arm64 returns a function's class through x0, and its plain struct through x8", () => {
  assert.equal(places("windows-arm64", "i)A", CLASS), "x1 -> &x0");
  assert.equal(places("windows-arm64", "i){lll}"), "x0 -> &x8");
});

test("a mode that the target lacks is refused by name", () => {
  for (const { name, cpu, os } of TARGETS) {
    const lacking = (cpu === "x64" ? "Aa" : "wv") + (os === "linux" ? "" : "$");
    for (const mode of lacking) {
      const named = (error) => error instanceof UnsupportedError && error.target === name;
      assert.throws(() => places(name, `_${mode})v`), named);
    }
  }
});

test("a union that repeats one type 2^60 times is classified without visiting each", () => {
  let type = record(["f"]);
  for (let level = 0; level < 60; level++) type = record([type, type], { kind: "union" });
  assert.equal(places("linux-x64", "A)v", type), "v0");
  assert.equal(places("linux-arm64", "A)v", type), "v0");
});
