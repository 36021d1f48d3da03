// Microsoft x64. `_w` selects it on other systems too.
import assert from "node:assert/strict";
import { call, find, load, newCallback, read, ref } from "../../mod.ts";
import { assertConform } from "../conformance/assertions.ts";
import { compileFixture } from "../support/compile.ts";
import { cpu, os, testIf } from "../support/host.ts";

const test = (title: string, body) => testIf(cpu === "x64", "x86-64 only", `Win64: ${title}`, body);
const corners = load(compileFixture("abi_corners.c"));
const run = (name: string, signature: string, ...args) =>
  call(find(corners, name), signature, ...args);

test("four positional slots come first, then the stack above the shadow space", async () => {
  assert.equal(run("ms_fill_shadow_space", "_wlllll)l", 1, 2, 3, 4, 5), 5n);
  // With no argument on the stack, the callee still owns those 32 bytes.
  assert.equal(run("ms_fill_shadow_space", "_w)v"), undefined);
  await assertConform("_wididid)d", "_wfifcfs)f", "_wdddd){lll}");
});

test("only sizes 1, 2, 4 and 8 go by value, floats among them in integer registers", () => {
  const types = [1, 2, 3, 4, 5, 6, 7, 8, 9, 16].map((size) => `{C[${size}]}`);
  return assertConform(
    ...[...types, "{f}", "{d}", "{ff}"].map((type) => `_w${type}iii${type})${type}`),
  );
});

test("any other size goes by a 16-aligned copy", () => {
  const address = run("ms_second_pointer", "_w{ccc}{ccc})p", [1, 2, 3], [4, 5, 6]);
  assert.equal(address % 16n, 0n);
});

test("a variadic float is in both register files", async () => {
  const bits = new BigInt64Array(Float64Array.of(1.5).buffer)[0];
  assert.equal(run("ms_second_as_float", "_w_ei_.f)d", 0, 1.5), 1.5);
  assert.equal(run("ms_second_as_integer", "_w_ei_.f)l", 0, 1.5), bits);
  await assertConform("_w_ef_.dfidd)d");
});

test("a callback keeps rsi, rdi and xmm6 to xmm15, even across a System V call", () => {
  const before = Uint8Array.from({ length: 176 }, (_, index) => index + 1);
  const registers = before.slice();
  let calls = 0;
  using callback = newCallback("_w)v", () => {
    run("sysv_clobber", "_v)v");
    calls++;
  });
  run("ms_call_with_registers", "_wpp)v", callback, registers);
  assert.deepEqual([calls, registers], [1, before]);
});

test("a method takes this before the hidden pointer, and returns every aggregate by it", () => {
  assert.deepEqual(run("ms_method", "_w_*pi){i}", Int32Array.of(40), 2), [42]);

  const [self, storage] = [ref("i", 7), ref("{i}")];
  using method = newCallback("_w_*p){i}", (pointer) => [read(pointer, "i") + 1]);
  assert.equal(run("ms_apply_to_pointers", "_wppp)p", method, self, storage), storage.pointer);
  assert.deepEqual(storage.value, [8]);
});

testIf(os === "windows", "Windows only", "Win64: the call stub has unwind data", () => {
  assert.equal(run("caller_has_unwind_data", "_ei_.d)i", 0, 0), 1);
});
