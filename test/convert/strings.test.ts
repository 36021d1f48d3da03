import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import {
  addressOf,
  allocString,
  call,
  find,
  load,
  readBytes,
  readString,
  release,
} from "../../mod.ts";
import { emulator } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { routes } from "../support/routes.ts";

const echoes = routes("echo_Z", "Z)Z");
const checksums = routes("checksum", "Z)I");

function assertArrives(text, count = echoes.length) {
  const sum = Buffer.from(text).reduce(
    (sum, byte) => Math.imul(sum, 31) + byte >>> 0,
    0,
  );
  for (const checksum of checksums.slice(0, count)) {
    assert.equal(checksum(text), sum, `${text.length} in`);
  }
  for (const echo of echoes.slice(0, count)) assert.ok(echo(text) === text, `${text.length} out`);
}

test("short strings arrive whole with a multi-byte character at any place, cold and hot", () => {
  coldAndHot(() => {
    for (let length = 0; length <= 70; length++) {
      for (const end of ["", "\x7f", "\x80", "é", "日", "😀"]) {
        assertArrives("a".repeat(length) + end);
        assertArrives(end + "b".repeat(length));
      }
    }
  }, (round) => echoes[round % echoes.length]("nineteen characters"));
});

test("a short string's NUL or wide character is noticed at every place", () => {
  coldAndHot(() => {
    for (let length = 1; length <= 13; length++) {
      for (let place = 0; place < length; place++) {
        const around = (unit) => "\x01".repeat(place) + unit + "\x7f".repeat(length - place - 1);
        // The low byte of each of the last three is ASCII or NUL.
        for (const unit of ["\x01", "\x80", "\xff", "\u0100", "\u0141", "\u7f41"]) {
          assertArrives(around(unit));
        }
        for (const echo of echoes) assert.throws(() => echo(around("\0")), /NUL/);
      }
    }
  }, (round) => checksums[round % checksums.length]("nineteen characters"));
});

test("long strings arrive whole at each size where their route changes", () => {
  // Strings may fill 8 MiB of scratch memory, at three bytes a unit.
  const edge = Math.floor(8 * 1024 * 1024 / 3);
  for (const length of [255, 256, 1024, 4095, 4096, 65_536]) {
    for (const unit of ["a", "é", "日", "😀"]) assertArrives(unit.repeat(length));
  }
  for (const length of emulator ? [edge] : [edge - 81, edge - 80, edge - 79, edge]) {
    assertArrives("日".repeat(length), 1);
  }
  assertArrives("a".repeat(emulator ? edge : 20_000_000) + "é", 3);
});

test("several strings in one call do not overlap", () => {
  const texts = ["short", "é".repeat(2_000_000), "x".repeat(3_000_000)];
  for (const pick of routes("pick", "iZZZ)Z")) {
    for (let which = 0; which < 3; which++) assert.ok(pick(which, ...texts) === texts[which]);
  }
});

test("a byte order mark is a character like any other", () => {
  assertArrives("\ufeffmarked");
  assert.equal(readString(Uint8Array.of(0xef, 0xbb, 0xbf, 0)), "\ufeff");
});

test("a string that C could not get whole is refused", () => {
  for (const echo of echoes) {
    for (const padding of ["", "a".repeat(100), "a".repeat(3_000_000)]) {
      assert.throws(() => echo(`${padding}\0b`), {
        name: "RangeError",
        message: /argument 1 .*NUL/,
      });
      assert.throws(() => echo(`${padding}\ud800`), {
        name: "RangeError",
        message: /lone surrogate/,
      });
    }
  }
});

test("Z takes null, a pointer, and bytes only if they hold a NUL", () => {
  const bytes = Uint8Array.of(104, 105, 0);
  for (const echo of echoes) {
    assert.deepEqual([echo(null), echo(bytes), echo(addressOf(bytes))], [null, "hi", "hi"]);
    assert.throws(() => echo(bytes.subarray(0, 2)), RangeError);
    for (const value of [undefined, 5, {}]) assert.throws(() => echo(value), TypeError);
    assert.throws(() => echo(1n), /first page/);
  }
});

test("a C string that is not UTF-8 can be had as exact bytes", () => {
  for (const length of [1, 100]) {
    const bytes = Uint8Array.of(...Array(length).fill(0x61), 0xff, 0x80, 0);
    const [pointer, start] = [addressOf(bytes), "a".repeat(length)];
    assert.deepEqual(readBytes(pointer), bytes.subarray(0, -1));
    assert.equal(readString(pointer, { encoding: "latin1" }), `${start}\xff\x80`);
    assert.equal(readString(pointer), `${start}\ufffd\ufffd`);
    for (const echo of echoes) assert.equal(echo(bytes), `${start}\ufffd\ufffd`);
  }
});

test("each encoding writes the right bytes and reads them back", () => {
  const cases = [
    ["utf-8", "aé😀", [0x61, 0xc3, 0xa9, 0xf0, 0x9f, 0x98, 0x80, 0]],
    ["latin1", "aé\x80", [0x61, 0xe9, 0x80, 0]],
    ["utf-16le", "aĀ😀", [0x61, 0, 0, 1, 0x3d, 0xd8, 0, 0xde, 0, 0]],
    ["utf-32le", "a😀", [0x61, 0, 0, 0, 0, 0xf6, 1, 0, 0, 0, 0, 0]],
  ];
  for (const [encoding, text, bytes] of cases) {
    const [short, long] = [allocString(text, encoding), allocString(text.repeat(5000), encoding)];
    assert.deepEqual([...readBytes(short, bytes.length)], bytes);
    assert.equal(readString(short, { encoding }), text);
    assert.equal(readString(Uint8Array.from(bytes), { encoding }), text);
    assert.equal(readString(short, { encoding, length: 1 }), "a");
    assert.ok(readString(long, { encoding }) === text.repeat(5000));
    release(short);
    release(long);
  }
});

test('"wide" is the platform\'s wchar_t', () => {
  const pointer = allocString("日本語", "wide");
  assert.equal(call(find(load("c"), "wcslen"), "p)L", pointer), 3n);
  assert.equal(readString(pointer, { encoding: "wide" }), "日本語");
  release(pointer);
});

test("string functions refuse what would lose text or read too far", () => {
  assert.throws(() => allocString("日", "latin1"), RangeError);
  assert.throws(() => allocString("a\0b", "utf-16le"), RangeError);
  assert.throws(() => allocString("a", "ascii"), /one of utf-8/);
  assert.throws(() => readString(null), RangeError);
  assert.throws(() => readString(Uint8Array.of(1, 2)), /expected a NUL/);
  assert.throws(() => readString(Uint8Array.of(1, 2), { length: 3 }), RangeError);
  assert.equal(readString(Uint8Array.of(97, 0, 98), { length: 3 }), "a\0b");
});
