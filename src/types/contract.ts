import type { Scalar } from "./ctype.ts";
import type { PlacedMember } from "./layout.ts";

/** What a C declaration promises about a pointer, beyond its type. */
export interface Contract {
  /** C's `nonnull` attribute. */
  readonly nonNull?: boolean;
  /** The `n` of C's `[static n]`. */
  readonly least?: number;
  /** C frees the pointer or takes it over. */
  readonly consumed?: boolean;
  /** The name or number of the parameter or member that holds the length, as it was declared. */
  readonly length?: string | number;
  /** The length is only an upper bound, and the text also ends at a NUL. */
  readonly stopAtNul?: boolean;
  /** A length of 0 means that the text ends at a NUL, as a negative one does. */
  readonly terminatedIfZero?: boolean;
  /** Where that length is. `func` and `struct` fill this in, since only they see the siblings. */
  readonly count?: Count;
}

/** The sibling of a counted pointer: the parameter or member that holds its length. */
export interface Count {
  /** The parameter's index, from 0. */
  readonly parameter?: number;
  /** The member, with its offset from the counted pointer. */
  readonly member?: PlacedMember;
  /**
   * Returns the length that the sibling's JS value stands for. It is negative for text that ends at
   * a NUL, and undefined if the sibling is a null pointer.
   */
  readonly measure: (sibling: unknown) => number | undefined;
}

/** Returns the contract of a type of any kind. Only pointers have one. */
export function contractOf(type: { readonly kind: string } | undefined): Contract | undefined {
  return (type as Scalar | undefined)?.contract;
}
