import assert from "node:assert/strict";
import { test } from "node:test";
import { scaled } from "../support/host.ts";
import { assertPassed } from "./assertions.ts";
import { parseCase } from "./case.ts";
import { checkSignatures } from "./check_signatures.ts";
import { seededSets } from "./sets.ts";
import { HOST, hostToolchain } from "./toolchain.ts";

const SLOW = { timeout: 180_000 };

for (const [title, set] of seededSets(HOST, 7, scaled(120, 30))) {
  test(`seeded signatures agree with the compiler: ${title}`, SLOW, async () => {
    const outcome = await checkSignatures(hostToolchain(), set);
    assertPassed(outcome, title);
    assert.equal(outcome.total, set.count);
  });
}

/** The report on a case whose C side has the types of `compiled`, while tsdc is told `text`. */
async function reportOnLie(compiled: string, text: string, direction): Promise<string> {
  const cases = [{ ...parseCase(compiled), text }];
  return (await checkSignatures(hostToolchain(), { cases, direction })).report("lie");
}

test("the runner reports a wrong argument by signature, path and both values", async () => {
  const report = await reportOnLie("i{ii})v", "i{if})v", "call");
  assert.match(report, /0 of 1\n {2}FAILED i\{if\}\)v\n.*argument 2\[1\]: tsdc had .+, C had .+/);
});

test("the runner reports a wrong result, and a callback's wrong argument", async () => {
  assert.match(await reportOnLie(")d", ")f", "call"), /result: C had .+, tsdc had .+/);
  assert.match(await reportOnLie("d)v", "f)v", "callback"), /argument 1: C had .+, tsdc had .+/);
});
