// Distinct signatures with arguments that fit. `same` ignores all but its first, so any is safe.
import { Buffer } from "node:buffer";
import { ref } from "../../mod.ts";

const KINDS = [
  ["i", [1, 2n]],
  ["d", [0.5, 1]],
  ["p", [new Uint8Array(8), 4096n, null, ref("i"), new Float64Array(2), Buffer.from("ab")]],
  ["Z", ["text", "é", "日本", "long ".repeat(20), null]],
  ["L", [5, 5n]],
  ["f", [1.5]],
  ["B", [true]],
  ["s", [-1]],
  ["{dd}", [[1, 2]]],
  ["{if}", [[1, 2]]],
];

/** Each decimal digit of `number` picks a parameter. */
export function numbered(number) {
  const kinds = [...`${number}`].map((digit) => KINDS[digit]);
  return {
    signature: `${kinds.map(([code]) => code).join("")})${"ipdv"[number % 4]}`,
    args: kinds.map(([, values], index) => values[(number + index) % values.length]),
  };
}
