import { checkObject, checkOptions } from "../arguments.ts";
import { MAX_ALIGNMENT } from "../limits.ts";
import type { UnionPair } from "../signature/grammar.ts";
import type { CheckedType, Complaint, PairOf } from "../signature/infer.ts";
import { declare, toMemberType } from "../signature/registry.ts";
import type { Aggregate, Member } from "../types/ctype.ts";
import type { Bits, Type, TypeSpec } from "../types/values.ts";
import { checkAlignment, checkCount, checkPlain } from "./checks.ts";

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
  checkCount("struct", arguments, 2);
  return declareAggregate("struct", fields, options);
}

/** Declares a union. It is written as an object with one key, and read as any member. */
export function union<const F extends Fields>(
  fields: F & CheckedFields<F>,
  options?: LayoutOptions,
): TypeFrom<UnionPair<FieldValues<F, "input">, FieldValues<F, "output">>> {
  checkCount("union", arguments, 2);
  return declareAggregate("union", fields, options);
}
