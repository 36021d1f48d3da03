/** The form of a rule that leaves a signature out for one compiler, and what such rules share. */

import type { Placement, Plan } from "../../src/abi/plan.ts";
import type { Target } from "../../src/target.ts";
import type { CType } from "../../src/types/ctype.ts";
import { layoutOf } from "../../src/types/layout.ts";
import type { Case, Direction } from "./case.ts";
import type { Toolchain } from "./toolchain.ts";

export interface Call {
  testCase: Case;
  target: Target;
  /** The compiler's version. */
  major: number;
  msvc: boolean;
  plan: Plan;
  /** The parameters and the result. */
  values: Placement[];
  /** The variadic part. */
  unnamed: Placement[];
}

export interface CallRule {
  name: string;
  /** Absent if both depart. */
  compiler?: Toolchain["family"];
  conventions: Plan["convention"][];
  /** Absent if the compiler's callers and callees both depart. */
  direction?: Direction;
  applies(call: Call): boolean;
}

/** A type and every field in it but bit-fields, with offsets. `whole` looks past element 0. */
export function fieldsOf(type: CType, target: Target, whole: boolean, offset = 0) {
  const { size, align, members } = layoutOf(type, target);
  const inner = type.kind === "array"
    ? Array.from({ length: whole ? type.length : Math.min(type.length, 1) }, (_, index) => ({
      type: type.element,
      offset: index * size / type.length,
    }))
    : members.filter((member) => member.type.kind !== "bits");
  return [
    { type, offset, unaligned: offset % align !== 0 },
    ...inner.flatMap((field) =>
      fieldsOf(field.type as CType, target, whole, offset + field.offset)
    ),
  ];
}

/** The values that are small enough for System V to classify field by field. */
export function classified({ values, target }: Call): CType[] {
  return values.map(({ type }) => type).filter((type) => layoutOf(type, target).size <= 16);
}
