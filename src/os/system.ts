/** What tsdc needs from an operating system. */

export interface LoaderFlags {
  readonly global?: boolean;
  readonly lazy?: boolean;
}

/** Where a method gives `bigint | string`, the string is the loader's reason for failing. */
export interface Loader {
  /** No path opens the process itself. */
  open(path: string | undefined, flags: LoaderFlags): bigint | string;
  close(handle: bigint): void;
  symbol(handle: bigint, name: string): bigint | string;
  pathOf(handle: bigint): string | undefined;
  /** What to ask `open` for, best first, given a path, a file name or a short name. */
  candidates(name: string): Iterable<string>;
  /** The address of a C library function, as other libraries in the process see it. */
  cFunction(name: string): bigint;
}

export interface Pages {
  /** Zeroed, readable and writable, and never given back. */
  allocate(size: number): bigint;
  /** Takes write access away, grants execute access and flushes the instruction cache. */
  makeExecutable(address: bigint, size: number): void;
  /** The size and alignment of what `reserve` takes. */
  granularity(): number;
  /** Keeps anything else from being mapped at an address, and says whether it was free. */
  reserve(address: bigint): boolean;
  unreserve(address: bigint): void;
  /** Tells the OS how to unwind code at `base`, where it needs to be told. */
  addUnwindTable?(table: bigint, count: number, base: bigint): void;
}

/** Addresses of the functions that say why a C call failed. */
export interface ErrorState {
  /** Each gives the address of an `errno`; Windows has one for each C runtime. */
  readonly errnoLocations: readonly bigint[];
  readonly lastError?: { readonly get: bigint; readonly set: bigint };
}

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

export interface System {
  readonly loader: Loader;
  readonly pages: Pages;
  errorState(): ErrorState;
  threads(): Threads;
  /** Opens a `FILE *` for reading bytes; zero on failure. */
  openFile(path: string): bigint;
}
