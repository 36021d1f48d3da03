import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { prototypes } from "../../c.ts";
import { SignatureError } from "../../mod.ts";
import { parsePrototypes } from "../../src/prototypes/parse.ts";
import { declaration } from "../../src/types/spell.ts";
import { scaled } from "../support/host.ts";
import { seeded } from "../support/random.ts";
import { asWritten, mutated, randomPrototype } from "../prototypes/random_prototypes.ts";
import { tableOf } from "../prototypes/spelling.ts";

const SEED = Number(process.env.TSDC_TEST_SEED ?? 14);

/** Gives whether the text was read. Anything but a well-placed `SignatureError` fails the test. */
function isRead(text) {
  try {
    prototypes(text);
    return true;
  } catch (error) {
    const context = `${JSON.stringify(text.slice(0, 300))}: ${error.stack}`;
    assert.ok(error instanceof SignatureError, context);
    assert.ok(error.position >= 0 && error.position <= text.length, context);
    assert.match(error.message, /^line \d+, column \d+: .{1,300}\n.{0,90}\n +\^$/, context);
    return false;
  }
}

const respelled = (text) =>
  Array.from(parsePrototypes(text), ({ name, type }) => `${declaration(type, name)};`).join("");

test("damaged text is read or gets a SignatureError, and what is read can be spelled again", () => {
  const random = seeded(SEED);
  const texts = Array.from(
    { length: scaled(5000, 500) },
    () => mutated(random, randomPrototype(random, "f")),
  );
  const read = texts.filter(isRead);
  assert.ok(read.length > texts.length / 20 && read.length < texts.length / 2);
  for (const text of read) assert.deepEqual(tableOf(respelled(text)), tableOf(text), text);
});

test("comments, attributes and line breaks change no table", () => {
  const random = seeded(SEED);
  for (let count = scaled(500, 50); count > 0; count--) {
    const tokens = randomPrototype(random, "f");
    const written = asWritten(random, tokens);
    assert.deepEqual(tableOf(written), tableOf(tokens.join(" ")), written);
  }
});

test("long runs of one thing neither overflow the stack nor are scanned again and again", () => {
  const pieces = ["(", "[", "*", ",", ";", '"', '"\\', "/*", "//\\\n", "#\n", " ", "a", "const "];
  for (const piece of [...pieces, "[1]", "(*", "(void)", "x ", "int, ", "__attribute__((a)) "]) {
    for (const length of [scaled(30_000), scaled(100_000)]) {
      const run = piece.repeat(length / piece.length);
      const read = [run, `int f(${run});`].map(isRead);
      if (piece === " ") assert.deepEqual(read, [true, length < 65_536]);
    }
  }
});
