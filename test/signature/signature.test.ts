import assert from "node:assert/strict";
import { test } from "node:test";
import { array, bind, find, SignatureError, struct, UnsupportedError } from "../../mod.ts";
import { parseSignature } from "../../src/signature/parse.ts";
import { scaled } from "../support/host.ts";
import { seeded } from "../support/random.ts";
import { values } from "../support/routes.ts";

const target = find(values, "echo_i");

function positionOf(signature, options?) {
  try {
    bind(target, signature, options);
  } catch (error) {
    assert.ok(error instanceof SignatureError, `${signature.slice(0, 50)}: ${error}`);
    return error.position;
  }
  assert.fail(`${signature.slice(0, 50)} was accepted`);
}

test("a leading parenthesis and white space are ignored", () => {
  for (const signature of ["(i)i", " ( i ) i ", "\ti\n)i", "_:i)i"]) {
    assert.equal(bind(target, signature)(3), 3);
  }
});

test("a malformed signature is refused at the character that is wrong", () => {
  // The bar marks the position and is not part of the signature.
  const cases = [
    "|",
    "ii|",
    "i)|",
    "i)i|i",
    "|v)i",
    "i|x)i",
    "(|(i)i",
    "{i|)i",
    "{i|>)i",
    "{|A})v",
    "{|v})v",
    "i|[2])v",
    "{i[|0]})v",
    "{i[|]})v",
    "{i[2|})v",
    "_|x)v",
    "i_|s)v",
    "_w_|v)v",
    "i_.i_|.i)v",
    ")|_ei",
    "_*|i)v",
    "_$|d)i",
    "_$iiiiii|i)i",
    "i|é)i",
  ];
  for (const marked of cases) {
    assert.equal(positionOf(marked.replace("|", "")), marked.indexOf("|"), marked);
  }
});

test("the message has a caret under the fault", () => {
  assert.throws(() => bind(target, "iix)i"), {
    message: 'expected a type, got "x" at position 2\n  iix)i\n    ^',
  });
  assert.throws(() => bind(target, 5), TypeError);
});

test("each limit holds exactly", () => {
  const nested = (depth) => `${"{".repeat(depth)}i${"}".repeat(depth)})v`;
  for (
    const signature of [`${"i".repeat(1024)})v`, nested(64), "{C[262144]})v", ")v".padEnd(65_536)]
  ) {
    assert.equal(typeof bind(target, signature), "function");
  }
  assert.equal(positionOf(`${"i".repeat(1025)})v`), 1024);
  assert.equal(positionOf(nested(65)), 64);
  assert.equal(positionOf("{C[262144]}{C})v"), 11);
  assert.equal(positionOf(")v".padEnd(65_537)), 65_536);
  assert.equal(positionOf("iA)v", { aggregates: [struct({ a: array("d", 40_000) })] }), 1);
  assert.equal(positionOf("{{{}[99999]}[99999]})v"), 0, "empty aggregates are not free");
});

test("ten million characters are refused by their length, with a short message", () => {
  assert.throws(
    () => bind(target, "{".repeat(10_000_000)),
    (error) => /^longer than/.test(error.message) && error.message.length < 300,
  );
});

test("any text gives a function or a SignatureError", () => {
  const random = seeded(2);
  const pieces = [
    ..."BcCsSiIjJlLfdpZv{}{}<>[]()_.*ew$ 019é\0'\\",
    "[3]",
    "[99999999999999999999]",
    "{}",
    "<>",
    "_.",
    "{if}",
  ];
  let accepted = 0;
  for (let round = 0; round < scaled(20_000); round++) {
    const text = (count) => Array.from({ length: count }, () => random.pick(pieces)).join("");
    const signature = `${text(random.below(8))})${text(random.between(1, 2))}`;
    try {
      bind(target, signature, { errno: true });
      accepted++;
    } catch (error) {
      assert.ok(
        error instanceof SignatureError || error instanceof UnsupportedError,
        `${signature}: ${error}`,
      );
    }
  }
  assert.ok(accepted > 0);
});

test("the parser reads each character a bounded number of times", () => {
  for (const unit of ["i", " ", "{}", "{i[1]}", "_e", "<{i}>", "{", "i[1]"]) {
    const text = `{${unit.repeat(10_000)}})v`;
    let reads = 0;
    const counting = new Proxy(Object(text), {
      get(_, key) {
        reads++;
        return typeof text[key] === "function" ? text[key].bind(text) : text[key];
      },
    });
    try {
      parseSignature(counting);
    } catch (error) {
      assert.ok(error instanceof SignatureError);
    }
    assert.ok(reads > 0 && reads < 40 * text.length, `${unit}: ${reads} reads`);
  }
});
