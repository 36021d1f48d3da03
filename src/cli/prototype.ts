/** What the commands share when they are given a C prototype in place of a signature. */

import { Meanings } from "../prototypes/meaning.ts";
import { type ReadFunction, readFunctions } from "../prototypes/prototypes.ts";
import type { Platform } from "../prototypes/typedefs.ts";
import type { FunctionType } from "../signature/function_type.ts";
import type { InlineType } from "./inline_signature.ts";
import { UsageError } from "./options.ts";

/** Only a signature's first character can be an opening parenthesis. */
export function isPrototype(word: string | undefined): boolean {
  return word !== undefined && word.trimStart().includes("(", 1);
}

export function readPrototype(text: string, platform: Platform): ReadFunction {
  const functions = readFunctions(text, new Meanings({}, platform));
  if (functions.length === 1) return functions[0];
  throw new UsageError(`expected one prototype, got ${functions.length}`);
}

/** The types of a `func`. A prototype from a shell names no struct, so they are all inline. */
export function typesOf(func: unknown): {
  parameters: InlineType[];
  result: InlineType | undefined;
  open: boolean;
} {
  const { parameters, result, open = false } = (func as FunctionType).signature;
  return {
    parameters: parameters.map(({ type }) => type as InlineType),
    result: result?.type as InlineType | undefined,
    open,
  };
}
