/** Addresses of functions for the shim to call, and what JS itself does with threads. */
export interface Threads {
  readonly self: bigint;
  readonly lock: bigint;
  readonly unlock: bigint;
  /** Called as `wait(condition, lock, 0xffffffff, 0)`, which suits Windows and POSIX alike. */
  readonly wait: bigint;
  readonly wakeOne: bigint;
  readonly wakeAll: bigint;
  /** Gives back the key from `atThreadExit`, where that can be done from the routine itself. */
  readonly deleteExitKey?: bigint;
  /** Prepares `SYNC_OBJECT_BYTES` of zeroed memory. */
  initLock(address: bigint): void;
  initCondition(address: bigint): void;
  /** Starts a detached thread, and says whether that worked. */
  start(routine: bigint, stackBytes: number): boolean;
  /** Has `routine` called when this thread ends or calls `exit`. It may store a key at `key`. */
  atThreadExit(routine: bigint, key: bigint): void;
}

/** Room for a lock, a condition variable or thread attributes on any target. */
export const SYNC_OBJECT_BYTES = 64;
