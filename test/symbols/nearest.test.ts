import assert from "node:assert/strict";
import { test } from "node:test";
import { nearestNames } from "../../src/symbols/nearest.ts";

const NAMES = ["cos", "deflate", "inflate", "inflateEnd", "pow", "strlen", "strnlen"];

test("a dropped, added, wrong or swapped letter finds the name", () => {
  for (const typo of ["inflatEnd", "inflateEnds", "inflateAnd", "inflateEdn", "INFLATEEND"]) {
    assert.equal(nearestNames(typo, NAMES)[0], "inflateEnd");
  }
  assert.deepEqual(nearestNames("pwo", NAMES), ["pow"]);
});

test("nearer names come first, and at most three", () => {
  assert.deepEqual(nearestNames("strnlne", NAMES), ["strnlen", "strlen"]);
  assert.deepEqual(nearestNames("f", ["f1", "f2", "f3", "F"]), ["F", "f1", "f2"]);
});

test("a decorated or mangled name is found after the misspellings", () => {
  const names = ["_ZN5Shape4areaEv", "arena", "volume"];
  assert.deepEqual(nearestNames("area", names), ["arena", "_ZN5Shape4areaEv"]);
});

test("nothing is suggested for an unrelated name, and never the name itself", () => {
  assert.deepEqual(nearestNames("sqlite3_open", NAMES), []);
  assert.deepEqual(nearestNames("", NAMES), []);
  assert.deepEqual(nearestNames("pow", NAMES), []);
});

test("names of a hundred thousand characters are compared without a table of edits", () => {
  const long = "ab".repeat(50_000);
  assert.deepEqual(nearestNames(`x${long}y`, [long, long.replaceAll("b", "c")]), [long]);
});
