// System V x86-64. `_v` selects it on Windows too.
import assert from "node:assert/strict";
import { call, find, load, newCallback, read, ref, struct } from "../../mod.ts";
import { assertConform, record } from "../conformance/assertions.ts";
import { parseCase } from "../conformance/case.ts";
import { compileFixture } from "../support/compile.ts";
import { cpu, testIf } from "../support/host.ts";

const test = (title: string, body) =>
  testIf(cpu === "x64", "x86-64 only", `System V: ${title}`, body);
const corners = load(compileFixture("abi_corners.c"));

test("each eightbyte is classified through nesting, unions and arrays", () =>
  assertConform(
    ...["{{f}{f}{i}}", "{d<fi>}", "{<fd>l}", "{f[3]c}", "<f[4]{di}>", "{{cf}[2]}", "{f{f{f}}}"]
      .map((type) => `_v${type}id)${type}`),
    parseCase("_vAid)A", record(["f", "i:3", "d"]), record(["d", "f", "C:1"])),
  ));

test("a misaligned member sends the whole aggregate to memory", () => {
  const [misaligned, aligned] = [["c", "i"], ["i", "c"]].map((codes) => record(codes, { pack: 1 }));
  return assertConform(
    parseCase("_vAi)A", misaligned, misaligned),
    parseCase("_vAi)A", aligned, aligned),
    parseCase("_vAi)A", record(["c", aligned]), record(["d", misaligned])),
  );
});

test("an aggregate gets all its registers or none, and later arguments use the rest", () =>
  assertConform("_viiiii{ll}i)v", "_vddddddd{dd}d)v", "_viiiiii{ld}d)v", "_viiii{ll}i){lll}"));

test("an empty aggregate takes no register and no stack", () =>
  assertConform("_v{}i<>d){}", "_viiiiii{}i{{}<>}i)<>", "_v{{}d{}}i){{}f}"));

test("an over-aligned stack argument keeps its alignment", async () => {
  for (const align of [16, 32, 64, 4096]) {
    const Aligned = struct({ words: "l[3]" }, { align });
    const value = { words: [1n, 2n, 3n] };
    const address = call(find(corners, "sysv_stack_arguments"), "_vA)p", Aligned, value);
    assert.equal(address % BigInt(align), 0n);
  }
  await assertConform(
    ...[16, 32, 64].map((align) => parseCase("_viiiiiiiAi)v", record(["l"], { align }))),
  );
});

test("al counts the vector registers of a variadic call", async () => {
  const count = (types: string, ...args) =>
    call(find(corners, "sysv_vector_count"), `_v_e${types})i`, ...args);
  assert.equal(count("i_.i", 1, 2), 0);
  assert.equal(count("d_.f{dd}{ddd}", 1, 2, [3, 4], [5, 6, 7]), 4);
  assert.equal(count("i_.dddddddddd", ...new Array(11).fill(1)), 8);
  await assertConform("_v_ei_.dddddddddfi)d");
});

test("a callback returns the hidden result pointer in rax", () => {
  const storage = ref("{lll}");
  using callback = newCallback("_v){lll}", () => [1n, 2n, 3n]);
  const returned = call(find(corners, "sysv_apply_to_pointer"), "pp)p", callback, storage);
  assert.equal(returned, storage.pointer);
  assert.deepEqual(read(returned, "{lll}"), [1n, 2n, 3n]);
});
