import type { Sockets } from "../../runtimes/runtime.ts";

export interface StackBounds {
  readonly low: bigint;
  readonly high: bigint;
}

/** What `pthread_cancel` needs from a thread that waits. */
export interface Cancellation {
  /** `pthread_setcancelstate`, and its `PTHREAD_CANCEL_DISABLE`. */
  readonly setState: bigint;
  readonly disabled: bigint;
  /** macOS has only macros for these. */
  readonly cleanup?: { readonly push: bigint; readonly pop: bigint };
}

/** Addresses of functions for the shim to call, and what JS itself does with threads. */
export interface Threads {
  readonly self: bigint;
  /** Whether `self` gives only 32 bits. */
  readonly narrowIds: boolean;
  readonly lock: bigint;
  readonly unlock: bigint;
  /** Called as `wait(condition, lock, 0xffffffff, 0)`, which suits Windows and POSIX alike. */
  readonly wait: bigint;
  readonly wakeOne: bigint;
  readonly wakeAll: bigint;
  readonly calloc: bigint;
  readonly free: bigint;
  /**
   * `probe() & mask` is `usual` until a thread has lost the others: in the child of a `fork`, or on
   * Windows once the process is exiting.
   */
  readonly company: { readonly probe: bigint; readonly mask: bigint; readonly usual: bigint };
  readonly cancellation?: Cancellation;
  /** Gives back the key from `atThreadExit`. */
  readonly deleteExitKey?: bigint;
  /** Prepares `SYNC_OBJECT_BYTES` of zeroed memory. */
  initLock(address: bigint): void;
  initCondition(address: bigint): void;
  /** Starts a detached thread, and says whether that worked. */
  start(routine: bigint, argument: bigint, stackBytes: number): boolean;
  /** Has `routine` called when this thread ends or calls `exit`. Gives the key, if it took one. */
  atThreadExit(routine: bigint): bigint | undefined;
  /** This thread's stack. */
  stack(): StackBounds;
  readonly sockets: Sockets;
}

/** Room for a lock, a condition variable or thread attributes on any target. */
export const SYNC_OBJECT_BYTES = 64;

/** Room for C to write in, which stays where it is. */
export function words(count: number): BigUint64Array {
  return new BigUint64Array(new ArrayBuffer(count * 8));
}
