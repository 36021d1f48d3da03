/** Owned pointers, which are freed once: on disposal, or else after garbage collection. */
import { mismatch } from "../arguments.ts";
import {
  type Callee,
  calleeOfFunction,
  calleesOfFunctions,
  isFunctionOfC,
} from "../calls/callee.ts";
import { END_OF_CALL } from "../convert/arena.ts";
import {
  ADDRESS,
  asBytes,
  BACKING,
  BYTES,
  type Contents,
  Handle,
  OWNER,
  type Owner,
  POINTEE,
  toPointer,
} from "../convert/pointer.ts";
import { converting } from "../convert/conversion_error.ts";
import { INSPECT } from "../objects.ts";
import { once } from "../caching.ts";
import { ABANDON } from "../types/conversion.ts";
import type { MemberPath, OwnedFrom, Pointer, Ref } from "../types/values.ts";
import { addressOfFree, release } from "./raw.ts";
import { Cell } from "./ref.ts";
import { labelled } from "./show.ts";

export type Free = (pointer: Pointer) => unknown;

/** What the finalizer needs. It must not refer to the handle, or that is never collected. */
interface Cleanup {
  readonly address: bigint;
  readonly free: Free;
  /** Keeps the memory of an owned `Ref` in place until `free` has run. */
  readonly storage?: object;
}

/** No caller could catch an error here, and an uncaught one would end the program at random. */
function freeOrWarn({ address, free }: Cleanup): void {
  try {
    free(address);
  } catch (error) {
    console.warn(`tsdc: could not free the owned pointer 0x${address.toString(16)}:`, error);
  }
}

const registry = once(() => new FinalizationRegistry(freeOrWarn));

/** The lazy functions whose symbol or library is missing. Each look-up for them would be slow. */
const missing = new WeakSet<Free>();

/**
 * Returns the address of a bound C function. A lazy one is looked up even if it was never called,
 * since another binding of the same function may be about to free the pointer.
 */
function addressOfFunction(free: Free): bigint | undefined {
  if (!isFunctionOfC(free)) return undefined;
  // A symbol that was missing may be bound by now.
  if (missing.has(free)) return (calleesOfFunctions.get(free) as Callee | undefined)?.address;
  try {
    return calleeOfFunction(free).address;
  } catch {
    missing.add(free); // Freeing the handle reports the error.
  }
}

export class OwnedPointer extends Handle implements Owner {
  override readonly [BACKING]: object | null = null;
  override [OWNER]: Owner = this;
  override readonly [POINTEE]?: Contents;
  readonly #cleanup: Cleanup;
  #asyncCalls = 0;
  #freesAfterCalls = false;

  constructor(address: bigint, free: Free, contents?: Contents, storage?: object) {
    super(address);
    // This stays a bigint even on Bun, since a number cannot hold every address.
    this[ADDRESS] = address;
    this[POINTEE] = contents;
    this.#cleanup = { address, free, storage };
    registry().register(this, this.#cleanup, this);
  }

  get pointer(): Pointer {
    if (this[ADDRESS] !== undefined) return this.#cleanup.address;
    throw new TypeError("this pointer was disposed or given up");
  }

  isFreedBy(callee: bigint | object): boolean {
    const { free } = this.#cleanup;
    if (free === release) return callee === addressOfFree();
    return callee === free || callee === addressOfFunction(free);
  }

  take(): unknown {
    const { pointer } = this;
    this[ADDRESS] = undefined;
    registry().unregister(this);
    return pointer;
  }

  [Symbol.dispose](): void {
    if (this[ADDRESS] === undefined) return;
    this.take();
    const { address, free } = this.#cleanup;
    if (this.#asyncCalls === 0) free(address);
    else this.#freesAfterCalls = true;
  }

  /** Frees a result when its call throws. That error must not be replaced by one from `free`. */
  [ABANDON](): void {
    if (this.#asyncCalls > 0 || this[ADDRESS] === undefined) return this[Symbol.dispose]();
    this.take();
    freeOrWarn(this.#cleanup);
  }

  startAsyncCall(): object {
    this.#asyncCalls++;
    return {
      [END_OF_CALL]: (): void => {
        if (--this.#asyncCalls === 0 && this.#freesAfterCalls) freeOrWarn(this.#cleanup);
      },
    };
  }

  [INSPECT](): unknown {
    return labelled("Owned", { pointer: this[ADDRESS] ?? null });
  }
}

/** A `Ref` that needs a clean-up call. The two refer to each other, so they are collected together. */
class OwnedCell extends OwnedPointer {
  override readonly [BACKING]: Cell;

  constructor(cell: Cell, free: Free) {
    super(cell.pointer, free, cell[POINTEE], Cell.storageOf(cell));
    this[BACKING] = cell;
    cell[OWNER] = this;
  }

  get #cell(): Cell {
    if (this[ADDRESS] !== undefined) return this[BACKING];
    throw new TypeError("this Ref was disposed or given up");
  }

  get value(): unknown {
    return this.#cell.value;
  }

  set value(value: unknown) {
    this.#cell.value = value;
  }

  get bytes(): Uint8Array {
    return this.#cell.bytes;
  }

  override [BYTES](): Uint8Array {
    return this.bytes;
  }

  get(path: MemberPath): unknown {
    return this.#cell.get(path);
  }

  set(path: MemberPath, value: unknown): void {
    this.#cell.set(path, value);
  }

  override take(): Cell {
    super.take();
    this[BACKING][OWNER] = undefined;
    return this[BACKING];
  }

  override [INSPECT](): unknown {
    return labelled("Owned", { ref: this[ADDRESS] === undefined ? null : this[BACKING] });
  }
}

function ownCell(cell: Cell, free: Free): OwnedCell {
  if (cell[OWNER]) throw new TypeError("pointer: this Ref has an owner already");
  if (free !== release) return new OwnedCell(cell, free);
  throw new TypeError(
    "pointer: expected an address that has no owner yet, got a Ref; the garbage collector frees a Ref, so own() needs its clean-up function",
  );
}

/** What `own` returns for a `Ref`. It is used as the `Ref` is, until it is disposed. */
export type OwnedRef<R> = R & Disposable & {
  /** Gives up ownership, so that no clean-up follows, and returns the plain `Ref`. */
  take(): R;
};

export function checkFree(free: unknown = release): Free {
  if (typeof free === "function") return free as Free;
  throw new TypeError(mismatch("free", "a function of the address", free));
}

/**
 * Returns a handle that is accepted in place of `pointer`, or `null` for `null`. It calls `free`,
 * by default `release`, with the address once: when it is disposed, or else after it is collected.
 * Throws a `TypeError` for a buffer, or for a pointer that is already owned.
 *
 * ```ts
 * import { allocString, own, readString } from "tsdc";
 *
 * using text = own(allocString("freed at the end of the block"));
 * readString(text, { length: 5 }); // => "freed"
 * ```
 */
export function own<P extends Pointer | null>(
  pointer: P,
  free?: (pointer: NonNullable<P>) => unknown,
): OwnedFrom<P>;
/**
 * Returns a `Ref` whose contents need a clean-up call, as an `mpz_t` needs `mpz_clear`. It calls
 * `free` with the address once: when it is disposed, or else after both it and `ref` are collected.
 * Throws a `TypeError` if `ref` is already owned.
 *
 * ```ts
 * import { allocString, own, read, readString, ref, release } from "tsdc";
 *
 * using name = own(ref("p", allocString("Ada")), (address) => release(read(address, "p")));
 * readString(name.value); // => "Ada"
 * ```
 */
export function own<R extends Pick<Ref, "pointer" | "bytes"> & { readonly value: unknown }>(
  ref: R,
  free: (pointer: Pointer) => unknown,
): OwnedRef<R>;
export function own(pointer: unknown, free?: unknown): unknown {
  const checked = checkFree(free);
  if (pointer instanceof Cell) return ownCell(pointer, checked);
  const address = converting("pointer", () => {
    if (!(pointer instanceof Handle || asBytes(pointer))) return BigInt(toPointer(pointer));
    throw new TypeError(mismatch("pointer", "an address that has no owner yet", pointer));
  });
  return address === 0n ? null : new OwnedPointer(address, checked);
}
