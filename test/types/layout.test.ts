import assert from "node:assert/strict";
import { test } from "node:test";
import { targetNamed } from "../../src/target.ts";
import { layoutOf } from "../../src/types/layout.ts";
import { assertPassed, record } from "../conformance/assertions.ts";
import { checkLayouts } from "../conformance/check_layouts.ts";
import { hostToolchain } from "../conformance/toolchain.ts";
import { scaled } from "../support/host.ts";

test(
  "seeded layouts have the compiler's sizes, offsets and bytes",
  { timeout: 180_000 },
  async () => {
    const count = scaled(400, 100);
    const outcome = await checkLayouts(hostToolchain(), 7, count);
    assertPassed(outcome, "layouts");
    assert.equal(outcome.total, count);
  },
);

/** Size and alignment in bytes, then each member's offset in bits. */
function measure(target: string, ...description: Parameters<typeof record>): number[] {
  const { size, align, members } = layoutOf(record(...description), targetNamed(target));
  return [size, align, ...members.map(({ offset, bit }) => offset * 8 + bit)];
}

test("long has 32 bits on Windows only", () => {
  assert.deepEqual(measure("darwin-arm64", ["c", "j"]), [16, 8, 0, 64]);
  assert.deepEqual(measure("windows-arm64", ["c", "j"]), [8, 4, 0, 32]);
});

test("bit-fields of different sizes share storage under GCC's rules, not under MSVC's", () => {
  assert.deepEqual(measure("linux-x64", ["c:3", "i:5", "c"]), [4, 4, 0, 3, 8]);
  assert.deepEqual(measure("windows-x64", ["c:3", "i:5", "c"]), [12, 4, 0, 32, 64]);
});

test("a zero-width bit-field after a plain member aligns the struct only under AAPCS64", () => {
  const sizeAndAlign = (target: string) => measure(target, ["c", "i:0", "c"]).slice(0, 2);
  assert.deepEqual(sizeAndAlign("linux-arm64"), [8, 4]);
  assert.deepEqual(sizeAndAlign("darwin-arm64"), [5, 1]);
  assert.deepEqual(sizeAndAlign("windows-x64"), [2, 1]);
});

test("packing lowers a member's declared alignment under GCC's rules, not under MSVC's", () => {
  const members = ["c", record(["c"], { align: 8 })];
  assert.deepEqual(measure("linux-x64", members, { pack: 1 }), [9, 1, 0, 8]);
  assert.deepEqual(measure("windows-x64", members, { pack: 1 }), [16, 8, 0, 64]);
});
