/** Where a compiler departs from the ABI document for a `long double`, an `__int128` or a vector. */

import type { Placement } from "../../src/abi/plan.ts";
import type { Target } from "../../src/target.ts";
import { type CType, isFloat, isVector } from "../../src/types/ctype.ts";
import { layoutOf } from "../../src/types/layout.ts";
import type { CallRule } from "./call_rule.ts";

const isWide = (type: CType | undefined, format: string, target: Target) =>
  type?.kind === "wide" && type.format(target) === format;

const isLoneDouble = (type: CType | undefined) =>
  type !== undefined && isVector(type) && type.length === 1 && isFloat(type.element);

const onStack = ({ pieces }: Placement) => pieces[0]?.place === "stack";

export const NUMBER_RULES: CallRule[] = [
  {
    // The psABI gives it two registers or none, and aligns it to 16 on the stack, as gcc does.
    name: "clang 14 splits or misaligns an __int128 that two registers cannot take",
    compiler: "clang",
    conventions: ["sysv"],
    applies: ({ plan, target }) =>
      plan.parameters.some((value) => isWide(value.type, "integer", target) && onStack(value)),
  },
  {
    // gcc returns it in memory, which is where both pass it.
    name: "clang returns a vector of one double in xmm0",
    compiler: "clang",
    conventions: ["sysv"],
    applies: ({ plan }) => isLoneDouble(plan.result?.type),
  },
  {
    // Microsoft passes whatever has 8 bytes, `__m64` included, as an integer.
    name: "gcc passes a vector of one double by address on Win64",
    compiler: "gcc",
    conventions: ["win64"],
    applies: ({ plan }) => plan.parameters.some(({ type }) => isLoneDouble(type)),
  },
  {
    name: "clang passes only an 8-byte vector of one integer as Win64's __m64",
    compiler: "clang",
    conventions: ["win64"],
    applies: ({ values, target }) =>
      values.some(({ type }) =>
        isVector(type) && layoutOf(type, target).size === 8 &&
        (type.length > 1 || isLoneDouble(type))
      ),
  },
  {
    // Microsoft's convention uses no x87 register, and gcc returns it in memory.
    name: "clang returns an ms_abi long double on the x87 stack",
    compiler: "clang",
    conventions: ["win64"],
    applies: ({ plan, target }) => isWide(plan.result?.type, "x87", target),
  },
  {
    // Microsoft uses no vector register in a variadic call, and clang's own va_arg reads none.
    name: "clang 14's callers pass a variadic function's vector in a vector register",
    compiler: "clang",
    conventions: ["windows-arm64"],
    direction: "callback",
    applies: ({ unnamed }) => unnamed.some(({ type }) => isVector(type)),
  },
  {
    name: "clang 14 passes a variadic function's named vector in a vector register",
    compiler: "clang",
    conventions: ["windows-arm64"],
    applies: ({ testCase: { parameters, fixedCount = 0 } }) =>
      parameters.slice(0, fixedCount).some(isVector),
  },
];
