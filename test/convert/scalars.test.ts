import assert from "node:assert/strict";
import { test } from "node:test";
import { bind, call, find, load, read, readString, sizeof } from "../../mod.ts";
import { os } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { routes, values } from "../support/routes.ts";

const entries = () => read(find(values, "entries"), "i");

function assertRefused(echo, kind, ...refused) {
  const before = entries();
  for (const value of refused) {
    assert.throws(() => echo(value), (error) => {
      assert.equal(error.constructor, kind, `${typeof value} ${String(value)}: ${error}`);
      assert.match(error.message, /^argument 1 of .*: expected .*, got /);
      return true;
    });
  }
  assert.equal(entries(), before, "C was entered");
}

for (const code of "cCsSiIjJlL") {
  test(`"${code}" takes its whole range and nothing else, cold and hot`, () => {
    const count = 2n ** BigInt(sizeof(code) * 8);
    const [min, max] = "csijl".includes(code) ? [-count / 2n, count / 2n - 1n] : [0n, count - 1n];
    const given = "jJlL".includes(code) ? BigInt : Number;
    const near = [2n ** 31n, 2n ** 32n, 2n ** 53n - 1n].flatMap((n) => [n, n - 1n, -n, 1n - n]);
    const inside = [min, max, 0n, 1n, -1n, ...near].filter((n) => n >= min && n <= max);
    for (const echo of routes(`echo_${code}`, `${code})${code}`)) {
      coldAndHot(() => {
        for (const value of inside) {
          assert.equal(echo(value), given(value));
          if (Number.isSafeInteger(Number(value))) assert.equal(echo(Number(value)), given(value));
        }
        assert.equal(echo(-0), given(0));
        const outside = [min - 1n, max + 1n, Number(min) * 2 - 1, Number(max + 1n), 2n ** 64n + 1n];
        assertRefused(echo, RangeError, ...outside, 0.5, NaN, Infinity, 2 ** 53);
        assertRefused(echo, TypeError, "12", true, null, undefined, { valueOf: () => 1 }, Symbol());
      }, (round) => echo(round & 1 ? round & 0x7f : given(round & 0x7f)));
    }
  });
}

test("a char takes one ASCII character", () => {
  for (const echo of [...routes("echo_c", "c)c"), ...routes("echo_C", "C)C")]) {
    assert.equal(echo("A"), 65);
    assertRefused(echo, RangeError, "é");
    assertRefused(echo, TypeError, "", "AB");
  }
});

test("a bool takes booleans, 0 and 1", () => {
  for (const echo of routes("echo_B", "B)B")) {
    coldAndHot(() => {
      assert.deepEqual([true, false, 1, 0, 1n].map((value) => echo(value)), [
        true,
        false,
        true,
        false,
        true,
      ]);
      assertRefused(echo, RangeError, 2, 256, -1, 0.5);
      assertRefused(echo, TypeError, "true", null);
    }, (round) => echo(round % 2 === 0));
  }
});

test("floats keep NaN, -0, infinities and subnormals", () => {
  for (const [code, round] of [["f", Math.fround], ["d", Number]]) {
    for (const echo of routes(`echo_${code}`, `${code})${code}`)) {
      coldAndHot(() => {
        for (
          const value of [0, -0, 1, 0.1, NaN, Infinity, -Infinity, 1e-45, 5e-324, 1e300, 2 ** 31]
        ) {
          assert.equal(echo(value), round(value));
        }
        assertRefused(echo, TypeError, 1n, "1", null, undefined);
      }, (round) => echo(round));
    }
  }
});

test("a NaN with any payload is just NaN", () => {
  const doubles = routes("double_from_bits", "L)d").map((f) => () => f(0xfffe_0000_0000_0001n));
  const floats = routes("float_from_bits", "I)f").map((f) => () => f(0xffff_ffff));
  for (const get of [...doubles, ...floats]) coldAndHot(() => assert.equal(get(), NaN), get);
});

test("a narrow result ignores the rest of its register", () => {
  const expected = { B: false, c: 0, C: 0, s: -0x8000, S: 0x8000, i: -0x8000, I: 0xffff_8000 };
  for (const [code, value] of Object.entries(expected)) {
    for (const narrow of routes("echo_L", `L)${code}`)) {
      const get = () => narrow(0x1234_5678_ffff_8000n);
      coldAndHot(() => assert.equal(get(), value), get);
    }
  }
});

test("a void function gives undefined", () => {
  for (const echo of routes("echo_i", "i)v")) {
    coldAndHot(() => assert.equal(echo(1), undefined), () => echo(1));
  }
});

test("a wrong argument count is refused", () => {
  for (const echo of routes("echo_i", "i)i")) {
    coldAndHot(() => {
      assert.throws(() => echo(), { name: "TypeError", message: /expected 1 argument, got 0/ });
      assert.throws(() => echo(1, undefined), { name: "TypeError", message: /got 2/ });
    }, (round) => echo(round));
  }
});

test("an address that C gave can be called", () => {
  const address = call(find(values, "address_of_echo_i"), ")p");
  const echo = bind(address, "i)i");
  coldAndHot(
    () => assert.equal(echo(-5) + call(Number(address), "i)i", 7), 2),
    (round) => echo(round),
  );
});

test("what is no function's address is refused", () => {
  for (const target of [null, 0, 0n, 4095n, -1, 2n ** 64n]) {
    assert.throws(() => call(target, ")v"), RangeError);
    assert.throws(() => bind(target, ")v"), RangeError);
  }
  for (const target of [undefined, "pow", () => {}, new Uint8Array(8), values]) {
    assert.throws(() => call(target, ")v"), TypeError);
  }
});

test("an unknown or mistyped option is refused", () => {
  const address = find(values, "echo_i");
  assert.throws(() => bind(address, "i)i", { nonblocking: true }), /unknown option "nonblocking"/);
  assert.throws(() => bind(address, "i)i", { errno: 1 }), /options.errno: expected a boolean/);
});

test("snprintf formats a string, an int, a float and nine doubles", () => {
  // The Universal CRT has snprintf only as an inline function.
  const address = os === "windows"
    ? find(load("msvcrt"), "_snprintf")
    : find(load("c"), "snprintf");
  const signature = `_epLZ_.Zif${"d".repeat(9)})i`;
  const format = `%s %d %.9f${" %.1f".repeat(9)}`;
  const buffer = new Uint8Array(128);
  const args = [buffer, buffer.length, format, "é", -7, 0.1, 1, 2, 3, 4, 5, 6, 7, 8, 9.5];
  const expected = "é -7 0.100000001 1.0 2.0 3.0 4.0 5.0 6.0 7.0 8.0 9.5";
  for (const print of [bind(address, signature), (...all) => call(address, signature, ...all)]) {
    buffer.fill(0);
    assert.equal(print(...args), expected.length + 1);
    assert.equal(readString(buffer), expected);
  }
});

test("a call can have 1,024 parameters", () => {
  const terms = Array.from({ length: 1023 }, (_, index) => index);
  for (const sum of routes("sum_doubles", `i_.${"d".repeat(1023)})d`)) {
    assert.equal(sum(terms.length, ...terms), 1023 * 1022 / 2);
  }
});

test("errno is cleared before the call and read after it", () => {
  const fail = bind(find(values, "fail_with"), "i)i", { errno: true });
  coldAndHot(() => {
    const { value, errno } = fail(33);
    assert.deepEqual([value, errno, fail(0).errno], [-1, 33, 0]);
  }, (round) => fail(round & 7));
  assert.deepEqual(Object.keys(fail(1)), [
    "value",
    "errno",
    ...os === "windows" ? ["lastError"] : [],
  ]);
});
