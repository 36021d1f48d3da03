import { checkInteger, mismatch } from "../arguments.ts";
import { hostTarget } from "../host.ts";
import { plural } from "../plural.ts";
import { toCType } from "../signature/registry.ts";
import { type BitField, type CType, isPassable, type Passable } from "../types/ctype.ts";
import { isCounted } from "../types/flexible_array.ts";

export function checkAlignment(what: string, value: unknown, max: number): number {
  const alignment = checkInteger(what, value, 1, max);
  if ((alignment & alignment - 1) === 0) return alignment;
  throw new RangeError(mismatch(what, "a power of two", value));
}

export function checkPlain<T extends CType | BitField>(what: string, type: T): T {
  if (type.kind !== "class") return type;
  throw new TypeError(`${what}: what holds a C++ class is one too; describe it with cppClass()`);
}

/** Throws for a type that ends in a counted array, since nothing can be laid out after one. */
export function checkUncounted<T extends CType | BitField>(what: string, type: T): T {
  if (!isCounted(type, hostTarget())) return type;
  throw new TypeError(`${what}: an array with a count can only come last in a struct`);
}

/** An extra argument is likely meant to change the type, so ignoring it would give a wrong one. */
export function checkCount(what: string, given: ArrayLike<unknown>, most: number): void {
  if (given.length <= most) return;
  const wanted = plural(most, "argument");
  throw new TypeError(`${what}: expected at most ${wanted}, got ${given.length}`);
}

export function toPassable(what: string, spec: unknown, use: "parameter" | "result"): Passable {
  const type = toCType(what, spec, use);
  if (isPassable(type)) return type;
  throw new TypeError(`${what}: C passes no array by value; use pointerTo() of its element`);
}
