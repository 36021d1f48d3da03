/** What tsdc needs from an operating system. */
import type { Threads } from "./threads.ts";

export interface LoaderFlags {
  readonly global?: boolean;
  readonly lazy?: boolean;
  readonly deep?: boolean | "if possible";
}

/** Where a method gives `bigint | string`, the string is the loader's reason for failing. */
export interface Loader {
  /** No path opens the process itself. */
  open(path: string | undefined, flags: LoaderFlags): bigint | string;
  /** Whether `open` would give a library that is loaded already, without looking at its file. */
  isLoadedFile(path: string): boolean;
  /**
   * The file that would be loaded for a name, or for a dependency of the file `neededBy`. There is
   * none if it is loaded already, or if a library's symbols can clash with no other's on this OS.
   */
  readonly fileToLoad?: (name: string, neededBy?: string) => string | undefined;
  close(handle: bigint): void;
  symbol(handle: bigint, name: string): bigint | string;
  /** Where a library's code finds its symbol at `address`: elsewhere, if a variable was replaced. */
  addressInUse(name: string, address: bigint): bigint;
  pathOf(handle: bigint): string | undefined;
  /** What to ask `open` for, best first, given a path, a file name or a short name. */
  candidates(name: string): Iterable<string>;
  /** The address of a C library function, as other libraries in the process see it. */
  cFunction(name: string): bigint;
}

export interface Pages {
  /** Zeroed, readable and writable, and never given back. */
  allocate(size: number): bigint;
  /** A page of zeros that can only be read, and is never given back. */
  readOnlyZeros(): bigint;
  /** Takes write access away, grants execute access and flushes the instruction cache. */
  makeExecutable(address: bigint, size: number): void;
  /** Whether the byte at a mapped address can be written. */
  isWritable(address: bigint): boolean;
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

export interface System {
  readonly loader: Loader;
  readonly pages: Pages;
  errorState(): ErrorState;
  threads(): Threads;
  /** Opens a `FILE *` for reading bytes; zero on failure. */
  openFile(path: string): bigint;
  /** The path of a file with these bytes that no other user can change. It throws the reason. */
  privateCopy(name: string, bytes: Uint8Array): string;
}
