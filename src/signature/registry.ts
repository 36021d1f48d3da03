import { mismatch } from "../arguments.ts";
import { boundedCache } from "../bounded_cache.ts";
import { hostTarget } from "../host.ts";
import { MAX_NESTING, MAX_TYPE_BYTES } from "../limits.ts";
import type { BitField, CType } from "../types/ctype.ts";
import { extentOf } from "../types/extent.ts";
import { layoutOf } from "../types/layout.ts";
import { parseType } from "./parse.ts";

/** Types that passed their checks. Nothing else may describe memory. */
const declared = new WeakSet<object>();

/** Checks a new type's limits and lets users pass it. `T` is the public face that it gets. */
export function declare<T>(type: CType | BitField): T {
  if (type.kind !== "bits") {
    const { depth, emptyParts } = extentOf(type);
    if (depth > MAX_NESTING) {
      throw new RangeError(`a type cannot nest more than ${MAX_NESTING} deep`);
    }
    if (!(Math.max(layoutOf(type, hostTarget()).size, emptyParts) <= MAX_TYPE_BYTES)) {
      throw new RangeError(`a type cannot be larger than ${MAX_TYPE_BYTES} bytes`);
    }
  }
  declared.add(Object.freeze(type));
  return type as T;
}

const fromText = boundedCache((text) => declare<CType>(parseType(text)));

export function toMemberType(what: string, spec: unknown): CType | BitField {
  if (typeof spec === "string") return fromText(spec);
  if (declared.has(spec as object)) return spec as CType | BitField;
  throw new TypeError(mismatch(what, 'a type, such as "i", "{dd}" or what struct() gives', spec));
}

export function toCType(what: string, spec: unknown): CType {
  const type = toMemberType(what, spec);
  if (type.kind !== "bits") return type;
  throw new TypeError(`${what}: a bit-field can only be a member of a struct or union`);
}
