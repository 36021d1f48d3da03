import type { Passable } from "../types/ctype.ts";

export type Convention = "sysv" | "win64" | "aapcs64" | "apple-arm64" | "windows-arm64";

/** Integer argument registers, in the order that plans and frames number them. */
export const INTEGER_REGISTERS = {
  x64: ["rdi", "rsi", "rdx", "rcx", "r8", "r9", "rax"],
  arm64: ["x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7", "x8"],
} as const;

/** Integer result registers, likewise. Float registers go by their own number. */
export const INTEGER_RESULT_REGISTERS = { x64: ["rax", "rdx"], arm64: ["x0", "x1"] } as const;

/** A run of a value's bytes, and where it travels. */
export interface Piece {
  readonly offset: number;
  readonly size: number;
  readonly place: "integer" | "float" | "stack";
  /** A register's number, or a byte offset from the stack pointer at the call. */
  readonly at: number;
}

export interface Placement {
  /** The type that travels, after C's default promotions. */
  readonly type: Passable;
  /** The pieces hold the address of the value, not the value. */
  readonly indirect: boolean;
  /** A scalar has one, or two copies when Win64 mirrors a variadic float. */
  readonly pieces: readonly Piece[];
}

/** Where every byte of one call goes. Calls write by it and callbacks read by it. */
export interface Plan {
  readonly convention: Convention | "syscall";
  readonly parameters: readonly Placement[];
  /**
   * An indirect result's piece is the argument register that carries the hidden pointer; a direct
   * one's pieces are result registers.
   */
  readonly result: Placement | undefined;
  /** A multiple of 16, with Win64's shadow space. */
  readonly stackBytes: number;
  readonly stackAlign: number;
  /** System V's `al`, for a variadic call. */
  readonly vectorCount?: number;
}

/** The call that a classifier places: promoted types, and the flags that change the rules. */
export interface CallShape {
  readonly parameters: readonly Passable[];
  readonly result: Passable | undefined;
  readonly method: boolean;
  readonly variadic: boolean;
  readonly fixedCount: number;
}

export function whole(place: Piece["place"], at: number, size: number): Piece[] {
  return [{ offset: 0, size, place, at }];
}
