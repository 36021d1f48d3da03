/** Declares what a pointer's C type does not say: its length, who frees it, and that it is not null. */
import { checkInteger, checkOptions, mismatch } from "../arguments.ts";
import { hostTarget } from "../host.ts";
import { read } from "../memory/access.ts";
import { unitsBeforeNul } from "../memory/strings.ts";
import type { CheckedType, Input, Output } from "../signature/infer.ts";
import type { Coded, CodeOf } from "../signature/pointer_types.ts";
import { declare, isDeclared, toCType } from "../signature/registry.ts";
import { ConversionError } from "../convert/conversion_error.ts";
import { type Contract, contractOf, type Count } from "../types/contract.ts";
import { plainOf } from "../types/conversion.ts";
import {
  type Aggregate,
  type BitField,
  type CType,
  isFloat,
  isPointer,
  type OpaqueType,
  type Passable,
  type Scalar,
} from "../types/ctype.ts";
import { fieldsOf } from "../types/layout.ts";
import type { PointerLike, TypeSpec } from "../types/values.ts";
import { checkCount } from "./checks.ts";
import { asTextPointer } from "./text.ts";

/** The type that `counted`, `consumed` and `nonNull` return. Its JS values are those of `T`. */
export type Annotated<T extends TypeSpec> = T extends string ? Coded<Input<T>, Output<T>, CodeOf<T>>
  : T;

/** Options of `counted`. */
export interface CountedOptions {
  /** Makes the length of a string an upper bound, so that it also ends at a NUL, as for `strnlen`. */
  readonly stopAtNul?: boolean;
  /** Makes a length of 0 mean that the string ends at a NUL, as a negative length does. */
  readonly terminatedIfZero?: boolean;
}

function toPointerType(spec: unknown): Scalar {
  const type = toCType("type", spec, isDeclared(spec) ? (spec as CType).onlyAs : undefined);
  if (isPointer(type)) return type as Scalar;
  throw new TypeError(mismatch("type", "a pointer or a string", spec));
}

/** Changes a pointer type, and also the type that replaces it as a parameter. */
function amend(type: Scalar, change: (type: Scalar) => Scalar): Scalar {
  const { asParameter } = type;
  return {
    ...change(type),
    asParameter: asParameter && ((mode) => change(asParameter(mode) as Scalar)),
  };
}

function withContract(type: Scalar, terms: Contract): Scalar {
  return { ...type, contract: { ...type.contract, ...terms } };
}

function declareParameter<T>(spec: unknown, change: (type: Scalar) => Scalar): T {
  const type = toPointerType(spec);
  if (type.onlyAs === "result") {
    throw new TypeError("type: this type can only be a function's result");
  }
  return declare({ ...amend(type, change), onlyAs: "parameter" });
}

function stoppingAtNul(type: Scalar): Scalar {
  const { conversion, codec } = type;
  const fromC = (address: bigint | null, most?: number): unknown =>
    conversion!.fromC!(
      address as never,
      address && most! > 0 ? unitsBeforeNul(address, codec!.unitBytes, most) : most,
    );
  return { ...type, conversion: { ...conversion!, fromC } };
}

/**
 * Declares a string or pointer whose length is in another parameter or member. `length` is that
 * one's name, or a parameter's number from 1. From C, a string has exactly that many code units. To
 * C, a shorter buffer, string or list throws a `RangeError`. A negative length means NUL-terminated.
 *
 * ```ts
 * import { bind, counted, find, func, load } from "tsdc";
 *
 * const memset = bind(find(load("c"), "memset"), func([counted("p", 3), "i", "L"], "v"));
 * memset(new Uint8Array(4), 0, 8); // throws RangeError
 * ```
 */
export function counted<const T extends TypeSpec>(
  type: CheckedType<T>,
  length: string | number,
  options?: CountedOptions,
): Annotated<T>;
export function counted(spec: unknown, length: unknown, options?: CountedOptions): unknown {
  checkCount("counted", arguments, 3);
  const type = asTextPointer(toPointerType(spec));
  const kinds = { stopAtNul: "boolean", terminatedIfZero: "boolean" } as const;
  const { stopAtNul, terminatedIfZero } = checkOptions("options", options, kinds);
  if (!(typeof length === "string" && length || Number.isInteger(length) && Number(length) >= 1)) {
    const Kind = typeof length === "string" || typeof length === "number" ? RangeError : TypeError;
    throw new Kind(mismatch("length", "a name, or a parameter's number from 1", length));
  }
  if (type.contract?.length !== undefined) throw new TypeError("type: it already has a length");
  if ("signature" in type) throw new TypeError("type: a function has no length");
  if ((stopAtNul || terminatedIfZero) && !type.codec) {
    const option = stopAtNul ? "stopAtNul" : "terminatedIfZero";
    throw new TypeError(`options.${option}: only a string has a NUL`);
  }
  const terms = { length: length as string | number, stopAtNul, terminatedIfZero };
  const base = stopAtNul ? stoppingAtNul(type) : type;
  const onlyAs = type.onlyAs ?? "sibling";
  return declare({ ...amend(base, (each) => withContract(each, terms)), onlyAs });
}

/**
 * Declares a parameter whose pointer C frees or takes over. An owned handle that is passed there
 * gives up its ownership as C is entered. A JS string throws a `TypeError`, since its copy would be
 * freed when the call returns.
 *
 * ```ts
 * import { alloc, bind, consumed, find, func, load, own, owned } from "tsdc";
 *
 * const realloc = bind(find(load("c"), "realloc"), func([consumed("p"), "L"], owned("p")));
 * using small = own(alloc(8));
 * using large = realloc(small, 4096);
 * small.pointer; // throws TypeError
 * ```
 */
export function consumed<const T extends TypeSpec>(type: CheckedType<T>): Annotated<T>;
export function consumed(spec: unknown): unknown {
  checkCount("consumed", arguments, 1);
  return declareParameter(spec, (given) => {
    const type = withContract(asTextPointer(given), { consumed: true });
    const { conversion } = type;
    if (!conversion?.keeps || "signature" in type) return type;
    // A string or list would be copied to memory that C can neither keep nor free.
    const refuse = (): never => {
      const problem = "C takes this pointer over, so it cannot be a temporary copy";
      throw new ConversionError(
        TypeError,
        `${problem}; pass what allocString() or alloc() returns`,
      );
    };
    const toC: typeof conversion.toC = (value, arena, offset, length) =>
      conversion.toC!(
        value,
        { lifetime: "call", string: refuse, copy: refuse, hold: (...held) => arena.hold(...held) },
        offset,
        length,
      );
    return { ...type, conversion: { ...conversion, toC } };
  });
}

/**
 * Declares a pointer parameter for which null throws a `TypeError`, as C's `nonnull` attribute asks.
 * `least` is the `n` of C's `[static n]`: a value with fewer elements throws a `RangeError`.
 *
 * ```ts
 * import { bind, find, func, load, nonNull } from "tsdc";
 *
 * const strlen = bind(find(load("c"), "strlen"), func([nonNull("Z")], "L"));
 * strlen(null); // throws TypeError
 * ```
 */
export function nonNull<const T extends TypeSpec>(
  type: CheckedType<T>,
  least?: number,
): Annotated<T>;
export function nonNull(spec: unknown, least?: unknown): unknown {
  checkCount("nonNull", arguments, 2);
  const terms = least === undefined
    ? { nonNull: true }
    : { nonNull: true, least: checkInteger("least", least, 0, Number.MAX_SAFE_INTEGER) };
  return declareParameter(spec, (type) => withContract(type, terms));
}

/** The sibling is not validated yet. If it is no integer, its own check throws later. */
function toLength(value: unknown): number {
  if (typeof value === "number") return value;
  if (typeof value === "string") return value.length === 1 ? value.charCodeAt(0) : 0;
  // No object is this large, and `(size_t) -1` is the unsigned spelling of a negative length.
  return typeof value !== "bigint" ? 0 : value >= 2n ** 63n ? -1 : Number(value);
}

function isPlainInteger(type: CType | BitField | OpaqueType | undefined): boolean {
  if (type?.kind !== "scalar") return type?.kind === "bits" && type.base.code !== "B";
  return !isFloat(type) && !isPointer(type) && type.code !== "B" && !type.conversion;
}

/** Returns how to measure a parameter that is an integer, or a `pointerTo` one. */
function measureOf(sibling: Passable | undefined): Count["measure"] | undefined {
  if (isPlainInteger(sibling)) return toLength;
  if (sibling?.kind !== "scalar") return undefined;
  const { passesAddresses, keeps, fromC } = sibling.conversion ?? {};
  const integer = sibling.pointee?.();
  if (!passesAddresses || keeps || fromC || !isPlainInteger(integer)) return undefined;
  const { code } = plainOf(integer as Scalar);
  return (pointer) => pointer ? toLength(read(pointer as PointerLike, code)) : undefined;
}

function withCount(type: Scalar, count: Count): Scalar {
  if (!type.contract!.terminatedIfZero) return withContract(type, { count });
  const measure: Count["measure"] = (sibling) => {
    const length = count.measure(sibling);
    return length === 0 ? -1 : length;
  };
  return withContract(type, { count: { ...count, measure } });
}

/** Returns a parameter or result of `func`, linked to the parameter that holds its length. */
export function withParameterCount<T extends Passable | "..." | undefined>(
  what: string,
  type: T,
  list: readonly (Passable | "...")[],
  names: readonly string[] = [],
): T {
  const length = typeof type === "object" ? contractOf(type)?.length : undefined;
  if (length === undefined) return type;
  const parameter = typeof length === "number" ? length - 1 : names.indexOf(length);
  const sibling = list.filter((each) => each !== "...")[parameter];
  const measure = sibling === type ? undefined : measureOf(sibling);
  if (measure) return amend(type as Scalar, (each) => withCount(each, { parameter, measure })) as T;
  const problem = sibling
    ? "must be an integer, or pointerTo() an integer, with no conversion"
    : `is not a parameter${typeof length === "string" ? " in options.names" : ""}`;
  throw new TypeError(`${what}: its length ${JSON.stringify(length)} ${problem}`);
}

/** Returns a struct's members, each counted one linked to the member that holds its length. */
export function withMemberCounts(type: Aggregate): Aggregate["members"] {
  return type.members.map((member) => {
    const length = contractOf(member.type)?.length;
    if (length === undefined) return member;
    const fields = fieldsOf(type, hostTarget());
    const sibling = type.kind === "struct" && typeof length === "string" && fields.get(length);
    if (!sibling || !isPlainInteger(sibling.type)) {
      const [name, count] = [member.name, length].map((text) => JSON.stringify(text));
      throw new TypeError(
        `member ${name}: its length ${count} must be an integer member of the struct`,
      );
    }
    const offset = sibling.offset - fields.get(`${member.name}`)!.offset;
    const count = { member: { ...sibling, offset }, measure: toLength };
    return Object.freeze({ ...member, type: withCount(member.type as Scalar, count) });
  });
}
