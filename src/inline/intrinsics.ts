/** The public face of the run-time support for translated code. */
import type { Output } from "../signature/infer.ts";
import { callAddress, externFunction, routineAddress } from "./calls.ts";
import { unwatchErrno, watchErrno } from "./errno.ts";
import {
  type Accessors,
  accessors,
  type Address,
  addToAddress,
  atomicAccess,
  type AtomicOperation,
  clearMemory,
  copyMemory,
  literalAddress,
  memoryFence,
  popFrame,
  pushFrame,
  toAddress,
} from "./memory.ts";

/** The type of the value that translated code gets from a C function with this signature. */
export type RoutineResult<Signature extends string> = Signature extends `${string})${infer Code}`
  ? Code extends "l" | "L" ? bigint
  : Code extends "p" ? Address
  : Code extends "v" ? void
  : Code extends `{${string}` | `<${string}` ? Output<Code>
  : number
  : never;

/**
 * The operations of C that JavaScript lacks. The loads and stores are little-endian, are named like
 * a `DataView`'s, and take an address and an offset in bytes.
 */
export interface Intrinsics extends Accessors {
  /** Converts an integer to an address, modulo 2 to the power of 64. */
  address(integer: bigint): Address;
  /** Returns `base + index * stride`, modulo 2 to the power of 64. The stride defaults to 1. */
  add(base: Address, index: number | bigint, stride?: number): Address;
  /** Copies bytes between two objects that are the same or do not overlap, and returns `to`. */
  copy(to: Address, from: Address, size: number): Address;
  /** Sets bytes to zero. */
  clear(to: Address, size: number): void;
  /** Allocates a stack frame and returns its address. Throws `RangeError` if the stack is full. */
  push(size: number, align: number): Address;
  /** Frees a frame, and all that were pushed after it. */
  pop(frame: Address): void;
  /**
   * Returns the address of permanent bytes, which are followed by a NUL. Each character is one byte.
   * Equal bytes have one address unless their `owner`s differ.
   */
  literal(bytes: string, owner?: string): Address;
  /** Applies a method of `Atomics` to the integer at an address. `type` is its signature character. */
  atomic(operation: AtomicOperation, type: "l" | "L", at: Address, ...values: bigint[]): bigint;
  /** The same for an integer of up to 32 bits. */
  atomic(
    operation: AtomicOperation,
    type: "c" | "C" | "s" | "S" | "i" | "I",
    at: Address,
    ...values: number[]
  ): number;
  /** A sequentially consistent memory fence. */
  fence(): void;
  /** Declares a function of a `LazyLibrary`, whose `p` arguments and result are an `Address`. */
  extern<Signature extends string>(
    library: object,
    symbol: string,
    signature: Signature,
  ): (...args: unknown[]) => RoutineResult<Signature>;
  /** Calls the function at an address, and passes values as `extern` does. */
  call<Signature extends string>(
    address: Address,
    signature: Signature,
    ...args: unknown[]
  ): RoutineResult<Signature>;
  /** Returns a permanent address at which C can call a routine whose signature has only scalars. */
  callback(routine: (...args: never[]) => unknown, signature: string): Address;
  /** Returns the address of a copy of `errno`, which `extern` and `call` share with C until it is unwatched. */
  watchErrno(): Address;
  /** Ends one `watchErrno`. */
  unwatchErrno(): void;
}

/**
 * What the inline functions and macros in a module from `tsdc bindgen` run on. As in C, only a null
 * pointer is caught, so code that is written by hand should use `read` and `write` instead.
 *
 * ```ts
 * import { intrinsics } from "tsdc";
 *
 * const frame = intrinsics.push(8, 4);
 * intrinsics.setInt32(frame, 4, -1);
 * intrinsics.getUint16(frame, 6); // => 65535
 * intrinsics.pop(frame);
 * ```
 */
export const intrinsics: Intrinsics = Object.freeze({
  ...accessors,
  address: toAddress,
  add: addToAddress,
  copy: copyMemory,
  clear: clearMemory,
  push: pushFrame,
  pop: popFrame,
  literal: literalAddress,
  atomic: atomicAccess as Intrinsics["atomic"],
  fence: memoryFence,
  extern: externFunction as Intrinsics["extern"],
  call: callAddress as Intrinsics["call"],
  callback: routineAddress,
  watchErrno,
  unwatchErrno,
});
