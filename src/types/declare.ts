/** The functions with which users describe C types. */
import { checkInteger, checkObject, checkOptions, mismatch } from "../arguments.ts";
import { widthOf } from "../convert/integer.ts";
import { hostTarget } from "../host.ts";
import { MAX_ALIGNMENT, MAX_TYPE_BYTES } from "../limits.ts";
import { once } from "../once.ts";
import type { ArrayPair, Scalars, UnionPair } from "../signature/grammar.ts";
import type { CheckedType, Complaint, PairOf } from "../signature/infer.ts";
import {
  type Aggregate,
  type BitField,
  type CType,
  isFloat,
  isPointer,
  type Member,
} from "./ctype.ts";
import { declare, toCType, toMemberType } from "./registry.ts";
import type { Bits, Class, Pointer, PointerLike, Type, TypeSpec } from "./values.ts";

/** A struct's or union's members, in order. */
export type Fields = Readonly<Record<string, TypeSpec | Bits>>;

/** Options of `struct` and `union`. */
export interface LayoutOptions {
  /** The most that any member is aligned to, as with `#pragma pack`. 1 is a packed struct. */
  readonly pack?: number;
  /** The least that the whole is aligned to, as with `alignas`. */
  readonly align?: number;
}

/** @internal */
export type CheckedFields<F> = { [Name in keyof F]: Complaint<F[Name], CheckedType<F[Name]>> };

/** @internal One side of each member that holds a value. */
export type FieldValues<F, Side extends "input" | "output"> = {
  -readonly [Name in keyof F as F[Name] extends Bits<never, never> ? never : Name]: PairOf<
    F[Name]
  >[Side];
} extends infer Values ? { [Name in keyof Values]: Values[Name] }
  : never;

/** @internal */
export type TypeFrom<P> = P extends { input: infer In; output: infer Out } ? Type<In, Out> : never;

const MAX_PACK = 16;

function checkAlignment(what: string, value: unknown, max: number): number {
  const alignment = checkInteger(what, value, 1, max);
  if ((alignment & alignment - 1) === 0) return alignment;
  throw new RangeError(mismatch(what, "a power of two", value));
}

function checkPlain<T extends CType | BitField>(what: string, type: T): T {
  if (type.kind !== "class") return type;
  throw new TypeError(`${what}: what holds a C++ class is one too; describe it with cppClass()`);
}

function declareAggregate<T>(kind: Aggregate["kind"], fields: unknown, options?: LayoutOptions): T {
  const { pack, align } = checkOptions("options", options, { pack: "any", align: "any" });
  const entries = Object.entries(checkObject("fields", fields));
  const members = entries.map(([name, spec]): Member => {
    const what = `member ${JSON.stringify(name)}`;
    if (kind === "struct" && entries.length > 1 && /^(0|[1-9]\d*)$/.test(name)) {
      throw new TypeError(
        `${what}: JS sorts keys that are integers, so its place is lost; rename it`,
      );
    }
    return Object.freeze({ name, type: checkPlain(what, toMemberType(what, spec)) });
  });
  return declare({
    kind,
    members: Object.freeze(members),
    inline: false,
    pack: pack === undefined ? undefined : checkAlignment("pack", pack, MAX_PACK),
    align: align === undefined ? undefined : checkAlignment("align", align, MAX_ALIGNMENT),
  });
}

/**
 * Declares a struct. Its value is a plain object.
 *
 * ```ts
 * import { sizeof, struct } from "tsdc";
 *
 * const Point = struct({ x: "d", y: "d" });
 * sizeof(struct({ from: Point, to: Point })); // => 32
 * ```
 */
export function struct<const F extends Fields>(
  fields: F & CheckedFields<F>,
  options?: LayoutOptions,
): Type<FieldValues<F, "input"> | Uint8Array, FieldValues<F, "output">> {
  return declareAggregate("struct", fields, options);
}

/** Declares a union. It is written as an object with one key, and read as any member. */
export function union<const F extends Fields>(
  fields: F & CheckedFields<F>,
  options?: LayoutOptions,
): TypeFrom<UnionPair<FieldValues<F, "input">, FieldValues<F, "output">>> {
  return declareAggregate("union", fields, options);
}

/** Declares an array. Its value is a JS array; a typed array is accepted too. */
export function array<const T extends TypeSpec>(
  type: CheckedType<T>,
  length: number,
): TypeFrom<ArrayPair<PairOf<T>>> {
  const element = checkPlain("type", toCType("type", type));
  return declare({
    kind: "array",
    element,
    length: checkInteger("length", length, 1, MAX_TYPE_BYTES),
  });
}

/** Declares a `char[length]` whose value is a string. Bytes are accepted too, and need no NUL. */
export function chars(length: number): Type<string | Uint8Array, string> {
  return declare({ ...toCType("type", array("C", length)), text: true } as CType);
}

/** Declares a bit-field member. One of width 0 only moves the next member, and has no value. */
export function bits<T extends Exclude<keyof Scalars, "f" | "d" | "p" | "Z">, Width extends number>(
  type: T,
  width: Width,
): [Width] extends [0] ? Bits<never, never> : Bits<Scalars[T]["input"], Scalars[T]["output"]> {
  const base = toCType("type", type);
  if (base.kind !== "scalar" || isFloat(base) || isPointer(base)) {
    throw new TypeError(mismatch("type", "an integer type", type));
  }
  return declare({
    kind: "bits",
    base,
    width: checkInteger("width", width, 0, widthOf(base, hostTarget())),
  });
}

/**
 * Declares a `p` that refuses a `Ref` of any other type. The type comes from a function, so that a
 * struct can point at its own kind.
 *
 * ```ts
 * import { pointerTo, read, ref, struct } from "tsdc";
 *
 * const Link = struct({ value: "i", next: pointerTo(() => Link) });
 * const head = ref(Link, { value: 1, next: ref(Link, { value: 2, next: null }) });
 * read(head.value.next, Link).value; // => 2
 * ```
 */
export function pointerTo(type: () => void): Type<PointerLike, Pointer | null> {
  if (typeof type !== "function") {
    throw new TypeError(mismatch("type", "a function that gives a type", type));
  }
  return declare({
    kind: "scalar",
    code: "p",
    pointee: once(() => toCType("the type pointed to", type())),
  });
}

/** Declares a C++ class that has a copy constructor or destructor of its own, such as `std::string`. */
export function cppClass(layout: { readonly size: number; readonly align?: number }): Class {
  const { size, align = 8 } = checkOptions("layout", layout, { size: "any", align: "any" });
  return declare({
    kind: "class",
    size: checkInteger("size", size, 1, MAX_TYPE_BYTES),
    align: checkAlignment("align", align, MAX_ALIGNMENT),
  });
}
