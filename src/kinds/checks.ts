import { checkInteger, mismatch } from "../arguments.ts";
import type { BitField, CType } from "../types/ctype.ts";

export function checkAlignment(what: string, value: unknown, max: number): number {
  const alignment = checkInteger(what, value, 1, max);
  if ((alignment & alignment - 1) === 0) return alignment;
  throw new RangeError(mismatch(what, "a power of two", value));
}

export function checkPlain<T extends CType | BitField>(what: string, type: T): T {
  if (type.kind !== "class") return type;
  throw new TypeError(`${what}: what holds a C++ class is one too; describe it with cppClass()`);
}
