import type { Scalar } from "../types/ctype.ts";
import type { ParsedSignature } from "./parse.ts";
import { isDeclared } from "./registry.ts";

/** What `func` gives: a signature, and also the type of a pointer to such a function. */
export interface FunctionType extends Scalar {
  readonly signature: ParsedSignature;
}

export function isFunctionType(value: unknown): value is FunctionType {
  return isDeclared(value) && "signature" in value;
}
