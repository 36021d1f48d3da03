/** AAPCS64's homogeneous floating-point aggregates, which travel in vector registers. */

import type { Target } from "../target.ts";
import { type Aggregate, type CType, holdsValue, isFloat } from "../types/ctype.ts";
import { layoutOf } from "../types/layout.ts";

const MAX_MEMBERS = 4;

/** The size of each float, if the type is one to four of a kind and has no padding. */
export function homogeneousFloatSize(type: CType, target: Target): number | undefined {
  const sizeOf = (part: CType): number => layoutOf(part, target).size;

  const isMadeOf = (floatSize: number): boolean => {
    // Unions can repeat one type exponentially often.
    const accepted = new Set<Aggregate>();
    const check = (part: CType): boolean => {
      if (sizeOf(part) === 0) return true;
      if (part.kind === "array") return check(part.element);
      if (part.kind === "scalar" || part.kind === "class" || part.kind === "wide") {
        return isFloat(part) && sizeOf(part) === floatSize;
      }
      if (accepted.has(part)) return true;
      let filled = 0;
      // The test applies after layout, so a zero-width bit-field does not count.
      for (const { type: member } of part.members.filter(holdsValue)) {
        if (member.kind === "bits" || !check(member)) return false;
        filled = part.kind === "union" ? Math.max(filled, sizeOf(member)) : filled + sizeOf(member);
      }
      accepted.add(part);
      return filled === sizeOf(part);
    };
    return sizeOf(type) > 0 && sizeOf(type) <= MAX_MEMBERS * floatSize && check(type);
  };

  return [4, 8].find(isMadeOf);
}
