// On Bun, 64-bit arithmetic runs in 32-bit halves. Elsewhere, these test the wraps that are left out.
import assert from "node:assert/strict";
import { bindHeader, testWithClang } from "../bindgen/support.ts";
import { scaled } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";
import { seeded } from "../support/random.ts";

const EDGES = [0n, 1n, 31n, 32n, 33n, 63n, 64n].flatMap((bits) => [1n << bits, (1n << bits) - 1n])
  .map((value) => BigInt.asUintN(64, value));
const PARAMETERS = "(unsigned long long a, long long b, unsigned c, int d)";

testWithClang("64-bit expressions agree with the compiler, on every carry and shift", async () => {
  const random = seeded(64);
  const word = () =>
    random.chance(0.5) ? random.pick(EDGES) : BigInt(random.word()) << 32n | BigInt(random.word());
  const wide = (text) => `(${random.pick(["", "unsigned "])}long long)(${text})`;
  const tree = (depth) => {
    if (depth === 0) return wide(random.pick(["a", "b", "c", "d", "(short)a", `${word()}ull`]));
    const operator = random.pick(["+", "-", "*", "&", "|", "^", "<<", ">>", "~", "negate"]);
    const left = tree(depth - 1);
    if (operator === "~" || operator === "negate") {
      return `${operator === "~" ? "~" : "-"}(${left})`;
    }
    const count = random.pick([0, 1, 31, 32, 33, 63, random.below(64)]);
    const right = operator.length === 2 ? count : tree(random.below(depth));
    return wide(`${left} ${operator} ${right}`);
  };
  const bodies = [
    "(a ^ a >> 31) * 0x9e3779b97f4a7c15 + b",
    ...Array.from({ length: scaled(40, 10) }, () => tree(random.between(2, 4))),
  ];
  const header = bodies.map((body, n) =>
    `static inline long long f${n}${PARAMETERS} { return ${body}; }\nlong long g${n}${PARAMETERS};\n`
  ).join("");
  const source = bodies.map((_, n) => `long long g${n}${PARAMETERS} { return f${n}(a, b, c, d); }`);
  const flags = ["-w", "-fwrapv"];
  const { module, text } = await bindHeader(header, { source: source.join("\n"), flags });
  assert.match(text, /\$isBun \? \$inHalves0\(a, b\)/);
  const argumentsOf = (
    a,
    b,
    c,
    d,
  ) => [a, BigInt.asIntN(64, b), Number(c >> 32n), Number(d >> 32n) | 0];
  const inputs = Array.from({ length: 60 }, () => argumentsOf(word(), word(), word(), word()));
  const check = () =>
    bodies.forEach((body, n) => {
      for (const args of inputs) {
        assert.equal(module[`f${n}`](...args), module[`g${n}`](...args), `${body} of ${args}`);
      }
    });
  coldAndHot(check, (round) => module.f0(...inputs[round % inputs.length]));
});
