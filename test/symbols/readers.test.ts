import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { exportedNames, LibraryFormatError } from "../../src/symbols/exported_names.ts";
import { elfImage, fatImage, machOImage, peImage, trieImage } from "../fixtures/library_images.ts";
import { compileFixture } from "../support/compile.ts";
import { cpu, os, scaled, testIf } from "../support/host.ts";
import { seeded } from "../support/random.ts";

const NAMES = ["_private", "add", "add_one", "größe", "zeta"];
const shuffled = ["zeta", "add_one", "größe", "add", "_private", "add"];
const slices = { arm64: machOImage(["other"]), x64: machOImage(shuffled) };
const IMAGES = {
  "ELF with a System V hash table": elfImage(shuffled),
  "ELF with a GNU hash table": elfImage(shuffled, { gnuHash: true }),
  "PE": peImage(shuffled),
  "Mach-O with an export trie": machOImage(shuffled),
  "Mach-O with only a symbol table": machOImage(shuffled, { trie: false }),
  "fat Mach-O": fatImage(slices),
  "fat Mach-O with 64-bit offsets": fatImage(slices, { wide: true }),
};

function assertRefused(bytes, message) {
  assert.throws(() => exportedNames(bytes, "x64"), { name: "LibraryFormatError", message });
}

function patched(image, offset, ...bytes) {
  const copy = Uint8Array.from(image);
  copy.set(bytes, offset);
  return copy;
}

function fuzz(image, forCpu, seed) {
  const random = seeded(seed);
  const outcomes = new Set();
  for (let round = 0; round < scaled(2_000, 200); round++) {
    const bytes = Uint8Array.from(image);
    for (let left = random.between(1, 4); left > 0; left--) {
      const start = random.below(Math.min(bytes.length, 2_048));
      const value = random.pick([0, 1, 0x7f, 0x80, 0xff, random.below(256)]);
      bytes.fill(value, start, start + random.pick([1, 1, 2, 4, 8]));
    }
    try {
      const names = exportedNames(bytes, forCpu);
      assert.ok(names.join("").length <= 16 * bytes.length);
      outcomes.add("read");
    } catch (error) {
      assert.ok(error instanceof LibraryFormatError, `round ${round}: ${error.stack}`);
      outcomes.add("refused");
    }
  }
  assert.deepEqual([...outcomes].sort(), ["read", "refused"]);
}

for (const [format, image] of Object.entries(IMAGES)) {
  test(`${format}: names come sorted and once each, wherever the bytes start`, () => {
    assert.deepEqual(exportedNames(image, "x64"), NAMES);
    const offset = Buffer.concat([Buffer.alloc(3), image]).subarray(3);
    assert.deepEqual(exportedNames(offset, "x64"), NAMES);
  });

  test(`${format}: a file cut at any byte is called truncated`, () => {
    for (let length = 4; length < image.length; length++) {
      assertRefused(image.subarray(0, length), /^truncated /);
    }
  });

  test(`${format}: seeded corruption gives names or a LibraryFormatError`, () => {
    fuzz(image, "x64", image.length);
  });
}

test("a compiled library lists what it exports, not what is static, hidden or imported", () => {
  const names = exportedNames(readFileSync(compileFixture("exports.c")), cpu);
  const expected = ["_underscored", "add", "add_one", "add_two", "counter", "uses_file_local"];
  if (os !== "windows") expected.push("replaceable", "uses_imported");
  assert.deepEqual(expected.filter((name) => !names.includes(name)), []);
  assert.deepEqual(["file_local", "hidden", "imported"].filter((name) => names.includes(name)), []);
});

testIf(os === "linux", "needs ELF", "a compiled ELF library survives seeded corruption", () => {
  fuzz(readFileSync(compileFixture("exports.c")), cpu, 1);
});

test("a library may export nothing", () => {
  for (const build of [elfImage, peImage, machOImage]) {
    assert.deepEqual(exportedNames(build([]), "x64"), []);
  }
});

test("a fat file gives the slice for the CPU, or says that it has none", () => {
  assert.deepEqual(exportedNames(fatImage(slices), "arm64"), ["other"]);
  assertRefused(fatImage({ arm64: slices.arm64 }), "a fat Mach-O file with no x64 slice");
});

test("a foreign file is refused with what it is", () => {
  assertRefused(new Uint8Array(), "not an ELF, PE or Mach-O file");
  assertRefused(Buffer.from("GROUP ( libm.so.6 )"), "not an ELF, PE or Mach-O file");
  assertRefused(Buffer.from("cafebabe00000041", "hex"), /Java class/);
  assertRefused(patched(elfImage(NAMES), 4, 1), /ELF file, but not for a 64-bit/);
  assertRefused(patched(elfImage(NAMES), 56, 1), /ELF file, but not a shared library/);
  assertRefused(patched(peImage(NAMES), 64, 0), /no PE header/);
  assertRefused(patched(peImage(NAMES), 89, 1), /PE file, but not for a 64-bit/);
  assertRefused(patched(machOImage(NAMES), 0, 0xce), /Mach-O file, but not a 64-bit library/);
});

test("an export trie that loops is refused", () => {
  assertRefused(trieImage([0, 1, 0x5f, 0, 5, 0, 1, 0x61, 0, 5]), /not a tree/);
});

test("names that overlap to spell far more than the file holds are refused", () => {
  const nameOffsets = Array.from({ length: 1_000 }, (_, index) => 1 + index);
  assertRefused(elfImage(["a".repeat(100_000)], { nameOffsets }), /far longer than the file/);
});
