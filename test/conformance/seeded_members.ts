/** Gives a seeded aggregate the members that are unusual in C: with no name, no size, or an alignment. */

import { type Aggregate, isAggregate, type Member } from "../../src/types/ctype.ts";
import { type Random, seededScalar } from "./seeded_types.ts";

function emptyArray(random: Random, name: string, flexible?: boolean): Member {
  return {
    name,
    type: { kind: "array", element: seededScalar(random, "ffddcil"), length: 0, flexible },
  };
}

function unnamedBits(random: Random, name: string): Member {
  const base = seededScalar(random, "il");
  return {
    name,
    anonymous: true,
    type: { kind: "bits", base, width: random.pick([1, 8, 20, 32]) },
  };
}

/** C declares an anonymous aggregate in place, where it shares its parent's packing and names. */
function hidden({ name, type }: Member): Member {
  const inner = type as Aggregate;
  const members = inner.members.map((member) => ({ ...member, name: `${name}_${member.name}` }));
  return { name, anonymous: true, type: { ...inner, members, pack: undefined, align: undefined } };
}

function canHide({ type }: Member, parent: Aggregate): boolean {
  return parent.kind === "struct" && !parent.pack && type.kind === "struct" && !type.complex &&
    type.members.length > 0 && type.members.every((member) => !member.anonymous);
}

export function withUnusualMembers(random: Random, type: Aggregate, outermost = true): Aggregate {
  if (type.complex || type.members.length === 0) return type;
  const members = type.members.flatMap((member): Member[] => {
    if (isAggregate(member.type)) {
      member = { ...member, type: withUnusualMembers(random, member.type, false) };
    }
    if (canHide(member, type) && random.chance(0.5)) member = hidden(member);
    else if (member.type.kind !== "bits" && random.chance(0.2)) {
      member = { ...member, align: random.pick([1, 2, 4, 8, 16, 16, 32]) };
    }
    // C leaves an aggregate undefined if none of its members holds a value.
    const extra = member.type.kind === "scalar" && random.chance(0.35) &&
      random.pick([emptyArray, unnamedBits]);
    return extra ? [member, extra(random, `after_${member.name}`)] : [member];
  });
  const flexible = outermost && type.kind === "struct" &&
    members.some(({ type }) => type.kind === "scalar") && random.chance(0.3);
  return { ...type, members: flexible ? [...members, emptyArray(random, "rest", true)] : members };
}
