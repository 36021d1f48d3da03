import assert from "node:assert/strict";
import { test } from "node:test";
import {
  bind,
  complex,
  find,
  func,
  int128,
  load,
  longDouble,
  newCallback,
  readString,
  ref,
  sizeof,
  vararg,
} from "../../mod.ts";
import { os, scaled, testIf } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { seeded } from "../support/random.ts";
import { bound } from "./numbers_library.ts";

const DIGITS = bound("long_digits", [], "i")();
const narrowAt = bound("narrow_at", ["p"], "d");
const widenInto = bound("widen_into", ["p", "d"], "v");
const fromInteger = bound("from_integer", ["p", "p"], "v");
const scale = bound("scale", ["p", "i"], "v");
const add = bound("add_long", [longDouble, longDouble], longDouble);

const random = seeded(14);
const randomBits = (count) =>
  BigInt.asUintN(count, [0, 1, 2, 3].reduce((all) => all << 32n | BigInt(random.word()), 0n));

const EDGES = [0, 1, 0.1, Infinity, NaN, Number.MAX_VALUE, Number.MIN_VALUE, 2 ** -1022]
  .concat(2 ** -1022 - Number.MIN_VALUE).flatMap((value) => [value, -value]);

/** An integer whose digits after the first `kept` are a tie, or next to one, or anything. */
function nearTie(kept: number, length: number): bigint {
  const head = random.chance(0.2)
    ? (1n << BigInt(kept)) - 1n
    : randomBits(kept) | 1n << BigInt(kept - 1);
  if (length <= kept) return head >> BigInt(kept - length);
  const half = 1n << BigInt(length - kept - 1);
  return head * half * 2n +
    random.pick([half, half, half - 1n, half | 1n, randomBits(length - kept)]);
}

test("a number becomes the long double that C makes of it, and comes back the same", () => {
  const bits = new BigUint64Array(1);
  const drawn = Array.from({ length: scaled(5_000) }, () => {
    // A short pattern is a subnormal.
    bits[0] = randomBits(random.pick([64, 64, random.between(1, 53)]));
    return new Float64Array(bits.buffer)[0];
  });
  for (const value of [...EDGES, ...drawn]) {
    const [ours, theirs] = [ref(longDouble, value), ref(longDouble)];
    widenInto(theirs, value);
    if (!Number.isNaN(value)) assert.deepEqual([...ours.bytes], [...theirs.bytes], `${value}`);
    assert.deepEqual([narrowAt(ours), ours.value, theirs.value], [value, value, value]);
  }
});

test("a bigint is rounded as C rounds an integer", () => {
  for (let round = 0; round < scaled(3_000); round++) {
    const value = nearTie(DIGITS, random.between(1, 127)) * random.pick([1n, -1n]);
    const theirs = ref(longDouble);
    fromInteger(theirs, ref(int128, value));
    assert.deepEqual([...ref(longDouble, value).bytes], [...theirs.bytes], `${value}`);
  }
  assert.equal(ref(longDouble, 0n).value, 0);
});

test("a long double is rounded as C's cast does it: at ties, among subnormals and at each end", () => {
  for (let round = 0; round < scaled(6_000); round++) {
    // Where the leading digit goes, and so how many digits a number has there.
    const top = random.pick([
      0,
      1023,
      1024,
      -1022,
      -1074,
      -1075,
      -1076,
      random.between(-1074, -1022),
    ]);
    const kept = Math.max(1, Math.min(53, top + 1075));
    const cell = ref(longDouble, nearTie(kept, DIGITS) * random.pick([1n, -1n]));
    scale(cell, 1 - DIGITS);
    scale(cell, top);
    assert.equal(cell.value, narrowAt(cell), `${cell.bytes}`);
  }
});

test("any bytes read as the number that C reads", () => {
  const cell = ref(longDouble);
  const top = DIGITS === 64 ? 8 : sizeof(longDouble) - 2;
  for (let round = 0; round < scaled(5_000); round++) {
    const bytes = cell.bytes;
    bytes.set(bytes.map(() => random.pick([0, 0, 0xff, 0x80, random.below(256)])));
    const exponent = random.pick([0, 1, 0x7ffe, 0x7fff, 0x3fff, random.between(15_200, 17_500)]);
    bytes.set([exponent & 0xff, exponent >> 8 | random.pick([0, 0x80])], top);
    assert.equal(cell.value, narrowAt(cell), `${bytes}`);
  }
});

test("a long double refuses what is no number, and a bigint that would be infinite", () => {
  for (const value of ["1", null, undefined, true, {}]) {
    assert.throws(() => add(1, value), /^TypeError: argument 2 of add_long: expected long double/);
  }
  const end = DIGITS === 53 ? 1024n : 16_384n;
  const largest = (1n << BigInt(DIGITS)) - 1n << end - BigInt(DIGITS);
  assert.equal(add(largest, -largest), 0);
  assert.throws(() => add((1n << end) - 1n, 0), /^RangeError: argument 1 of add_long/);
});

test("the digits of a bigint that a number lacks reach C", () => {
  assert.equal(add(2n ** 60n + 1n, -(2n ** 60n)), DIGITS > 60 ? 1 : 0);
});

test("results leave x87's stack as they found it, also from a callback that fails or nests", () => {
  coldAndHot(() => assert.equal(add(1.5, 2), 3.5), (round) => add(round, 1));
  const Term = func(["i"], longDouble);
  const sum = bound("sum_of_calls", [Term, func([], "v"), "i"], longDouble);
  const nested = () => assert.equal(sum((i) => add(i, 0.5), () => {}, 3), 4.5);
  assert.equal(sum((i) => (nested(), i), nested, 20), 190);
  assert.throws(() => sum(() => "one", () => {}, 20), /^TypeError: the result of callback/);

  const sumOfParts = bound("sum_of_parts", [func([], complex(longDouble))], "d");
  for (let round = 0; round < 20; round++) {
    assert.throws(() => sumOfParts(() => ({ re: 1 })), /member im: expected long double/);
    assert.equal(sumOfParts(() => ({ re: 1, im: 0.5 })), 1.5);
  }
});

test("a callback that fails gives C a zero", () => {
  using failing = newCallback(func(["i"], longDouble), () => assert.fail("no term"));
  const addResultTo = bound("add_result_to", ["p", "p"], "v");
  const out = ref(longDouble, 7);
  assert.throws(() => addResultTo(out, failing), /no term/);
  assert.equal(out.value, 7);
});

testIf(
  os !== "windows",
  "the Universal CRT has these inline",
  "libm and libc take and give it",
  () => {
    const [libc, libm] = [load("c"), load("m")];
    const powl = bind(find(libm, "powl"), func([longDouble, longDouble], longDouble));
    assert.deepEqual([powl(2, 10), powl(2, -1074), powl(2, 1024)], [
      1024,
      Number.MIN_VALUE,
      Infinity,
    ]);
    const strtold = bind(find(libc, "strtold"), func(["Z", "p"], longDouble));
    assert.deepEqual(["0.1", "-0", "nan", "1e-4000"].map((text) => strtold(text, null)), [
      0.1,
      -0,
      NaN,
      0,
    ]);

    const cexp = bind(find(libm, "cexp"), func([complex("d")], complex("d")));
    assert.deepEqual(cexp({ re: 0, im: Math.PI }), { re: -1, im: 1.2246467991473532e-16 });
    const csqrtl = bind(find(libm, "csqrtl"), func([complex(longDouble)], complex(longDouble)));
    assert.deepEqual(csqrtl({ re: -5, im: -12 }), { re: 2, im: -3 });

    const snprintf = bind(find(libc, "snprintf"), func(["p", "L", "Z", "..."], "i"));
    const line = new Uint8Array(64);
    snprintf(
      line,
      64,
      "%.2Lf %d %.0Lf",
      vararg(longDouble, 1.25),
      7n,
      vararg(longDouble, 2n ** 63n + 1n),
    );
    assert.equal(readString(line), `1.25 7 ${DIGITS > 53 ? 2n ** 63n + 1n : 2n ** 63n}`);
  },
);
