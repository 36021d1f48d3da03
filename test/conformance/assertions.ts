/** The runner as tests use it. */

import assert from "node:assert/strict";
import { parseType } from "../../src/signature/parse.ts";
import type { Aggregate, BitField, CType, Scalar } from "../../src/types/ctype.ts";
import { type Case, parseCase } from "./case.ts";
import { checkSignatures } from "./check_signatures.ts";
import type { Outcome } from "./outcome.ts";
import { hostToolchain } from "./toolchain.ts";

function memberType(member: string | Aggregate): CType | BitField {
  if (typeof member !== "string") return member;
  const [type, width] = member.split(":");
  if (!width) return parseType(type);
  return { kind: "bits", base: parseType(type) as Scalar, width: Number(width) };
}

/** A struct for an `A`. A member is a type in inline notation, `i:3`, or another such struct. */
export function record(members: (string | Aggregate)[], options: Partial<Aggregate> = {}) {
  const named = members.map((member, index) => ({ name: `m${index}`, type: memberType(member) }));
  return { kind: "struct", inline: false, members: named, ...options } as Aggregate;
}

export function assertPassed(outcome: Outcome, title: string): void {
  assert.ok(outcome.total > 0 && outcome.passed === outcome.total, outcome.report(title));
  if (outcome.excluded.size > 0) console.log(outcome.report(title));
}

/** Checks signatures against the default compiler, as calls and as callbacks. */
export async function assertConform(...signatures: (string | Case)[]): Promise<void> {
  const cases = signatures.map((one) => typeof one === "string" ? parseCase(one) : one);
  for (const direction of ["call", "callback"] as const) {
    assertPassed(await checkSignatures(hostToolchain(), { cases, direction }), `${direction}s`);
  }
}
