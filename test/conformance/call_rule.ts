/** The form of a rule that leaves a signature out for one compiler. */

import type { Placement, Plan } from "../../src/abi/plan.ts";
import type { Target } from "../../src/target.ts";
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
