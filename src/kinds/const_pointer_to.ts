import { encoderOf } from "../convert/encode.ts";
import { asBytes, Handle } from "../convert/pointer.ts";
import { Refusal, within } from "../convert/refusal.ts";
import { ffi, hostTarget } from "../host.ts";
import { MAX_TYPE_BYTES } from "../limits.ts";
import type { CheckedType } from "../signature/infer.ts";
import type { ConstPointerTo, LazyPointerTo, Pointee } from "../signature/pointer_types.ts";
import { declare } from "../signature/registry.ts";
import { type Encoder, type Keeper, withConversion } from "../types/conversion.ts";
import { type BitField, type CType, isPointer, type OpaqueType } from "../types/ctype.ts";
import { layoutOf } from "../types/layout.ts";
import { checkCount } from "./checks.ts";
import { pointeeOf, typedPointer } from "./pointer_to.ts";

/** Whether a value is one of the type and not a list of them, where both may be JS arrays. */
function isSingle(type: CType | BitField, value: unknown): boolean {
  const first = type.kind === "array" && !type.text
    ? type.element
    : type.kind === "struct" && type.inline
    ? type.members[0]?.type
    : undefined;
  if (!first) return !Array.isArray(value) && (isPointer(type) || !ArrayBuffer.isView(value));
  return Array.isArray(value) && value.length > 0 && isSingle(first, value[0]);
}

function isAggregateValue(value: object): boolean {
  return !(value instanceof Handle || asBytes(value) || ffi().unwrapPointer(value) !== undefined);
}

/** Gives the address of a copy of a JS value, or anything else back as it is. */
function copierOf(
  type: CType | OpaqueType,
): (value: object, keeper: Keeper, at: number) => unknown {
  if (type.kind === "opaque") return (value) => value;
  const { size, align } = layoutOf(type, hostTarget());
  const encode = encoderOf(type, hostTarget());
  // C often takes a list of pointers to end in a null one, so one always follows.
  const spare = isPointer(type) ? size : 0;

  const encodeList: Encoder = (view, offset, given, keeper) => {
    const [list, length] = given as [readonly unknown[], number];
    let index = 0;
    try {
      for (; index < length; index++) encode(view, offset + index * size, list[index], keeper);
    } catch (error) {
      throw within(error, index);
    }
    if (spare > 0) view.setFloat64(offset + length * size, 0);
  };

  return (value, keeper, at) => {
    if (!Array.isArray(value) || isSingle(type, value)) {
      const copies = type.kind !== "scalar" && isAggregateValue(value);
      return copies ? keeper.copy(size, align, encode, value, at) : value;
    }
    // Read once: a getter may change the list while it is copied.
    const { length } = value;
    if (length * size + spare > MAX_TYPE_BYTES) {
      throw new Refusal(RangeError, `expected a list of at most ${MAX_TYPE_BYTES} bytes`);
    }
    return keeper.copy(length * size + spare, align, encodeList, [value, length], at);
  };
}

/** `constPointerTo` with the type from a function, as for `pointerTo`. */
export function constPointerTo<T extends Pointee = never>(
  type: () => void,
): LazyPointerTo<T, ConstPointerTo<T>, object>;
/**
 * Declares a `const type *`. Beside all that `pointerTo` takes, it takes a struct's value or a JS
 * array of any length, which it copies for the call.
 *
 * ```ts
 * import { bind, constPointerTo, find, func, load } from "tsdc";
 *
 * const Shorts = constPointerTo("s");
 * const memcmp = bind(find(load("c"), "memcmp"), func([Shorts, Shorts, "L"], "i"));
 * memcmp([1, 2, 3], Int16Array.of(1, 2, 3), 6); // => 0
 * ```
 */
export function constPointerTo<const T extends Pointee>(type: CheckedType<T>): ConstPointerTo<T>;
export function constPointerTo(type: unknown): unknown {
  checkCount("constPointerTo", arguments, 1);
  const pointee = pointeeOf(type);
  let copy: ReturnType<typeof copierOf> | undefined;
  return declare(withConversion(typedPointer(pointee), {
    keeps: true,
    passesAddresses: true,
    toC: (value, keeper, offset) =>
      typeof value === "object" && value !== null
        ? (copy ??= copierOf(pointee()))(value, keeper, offset)
        : value,
  }));
}
