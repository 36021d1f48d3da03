/** Reads and writes files through C, which needs no permission beyond the FFI's. */
import { once } from "../caching.ts";
import { ffi } from "../host.ts";
import { cLibrary, cString, libc, systemFunctions } from "./c_functions.ts";

const FIRST_READ_BYTES = 256 * 1024;
const MAX_FILE_BYTES = 2 ** 31;

/** Reads a `FILE *` to its end and closes it. */
export function readAndClose(file: bigint): Uint8Array | undefined {
  if (file === 0n) return undefined;
  try {
    let bytes = new Uint8Array(FIRST_READ_BYTES);
    let length = 0;
    for (;;) {
      length += Number(libc.fread(bytes.subarray(length), 1n, BigInt(bytes.length - length), file));
      if (length < bytes.length || length >= MAX_FILE_BYTES) return bytes.subarray(0, length);
      const larger = new Uint8Array(length * 2);
      larger.set(bytes);
      bytes = larger;
    }
  } finally {
    libc.fclose(file);
  }
}

/** Writes to a `FILE *` and closes it, and returns whether every byte was written. */
export function writeAndClose(file: bigint, bytes: Uint8Array): boolean {
  if (file === 0n) return false;
  const length = BigInt(bytes.length);
  const written: bigint = length === 0n ? 0n : libc.fwrite(bytes, 1n, length, file);
  return libc.fclose(file) === 0 && written === length;
}

/** The file calls of one OS. Paths may use `/` on all. */
export interface FileCalls {
  /** Returns a `FILE *`, or zero. */
  open(path: string, mode: "rb" | "wb"): bigint;
  makeFolder(path: string): void;
  /** Replaces `to` atomically, where the OS can. */
  rename(from: string, to: string): void;
  remove(path: string): void;
}

/** 2^32 over the golden ratio, the usual multiplier for such a hash. */
const GOLDEN = 0x9e3779b1;

/**
 * Tells versions of a file apart by a multiplicative hash, which need not resist an attacker. It
 * takes four bytes at a time, since a longer loop over the shim starts V8's optimiser at start-up.
 */
export function contentTag(bytes: Uint8Array): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const rest = bytes.length % 4;
  let hash = Math.imul(bytes.subarray(0, rest).reduce((word, byte) => word << 8 | byte, 1), GOLDEN);
  for (let at = rest; at < bytes.length; at += 4) {
    hash = Math.imul(hash ^ view.getInt32(at, true), GOLDEN);
    hash ^= hash >>> 15;
  }
  return `tsdc-${(hash >>> 0).toString(16)}-${bytes.length}`;
}

function hasContents(files: FileCalls, path: string, bytes: Uint8Array): boolean {
  const found = readAndClose(files.open(path, "rb"));
  if (found?.length !== bytes.length) return false;
  for (let index = 0; index < bytes.length; index++) {
    if (found[index] !== bytes[index]) return false;
  }
  return true;
}

/**
 * Keeps one copy of the bytes under `parent`, and returns its path. The copy keeps the file's name,
 * by which Windows matches it with other DLLs' imports.
 */
export function copyInFolder(
  files: FileCalls,
  parent: string,
  name: string,
  bytes: Uint8Array,
): string {
  const folder = `${parent}/${contentTag(bytes)}`;
  const path = `${folder}/${name}`;
  if (hasContents(files, path, bytes)) return path;
  files.makeFolder(folder);
  // Another process may be doing the same, and must never see half a file.
  const draft = `${folder}/${crypto.randomUUID()}`;
  if (writeAndClose(files.open(draft, "wb"), bytes)) files.rename(draft, path);
  files.remove(draft);
  if (hasContents(files, path, bytes)) return path;
  throw new Error(`cannot copy it to ${path}`);
}

const PATH_MAX = 4096;
const F_OK = 0;
const OWNER_ONLY = 0o700;

const c = systemFunctions(cLibrary, {
  access: "bi)i",
  fopen: "bb)p",
  mkdir: "bi)i",
  rename: "bb)i",
  remove: "b)i",
}, "slow");

export const exists = (path: string): boolean => c.access(cString(path), F_OK) === 0;

export const POSIX_FILES: FileCalls = {
  open: (path, mode) => c.fopen(cString(path), cString(mode)),
  makeFolder: (path) => void c.mkdir(cString(path), OWNER_ONLY),
  rename: (from, to) => void c.rename(cString(from), cString(to)),
  remove: (path) => void c.remove(cString(path)),
};

const pathBuffer = once(() => new Uint8Array(new ArrayBuffer(PATH_MAX + 1)));

/** Collects the path that a C function writes into a buffer, or "" if it writes none. */
export function pathResult(fill: (buffer: Uint8Array, capacity: bigint) => unknown): string {
  const buffer = pathBuffer().fill(0);
  fill(buffer, BigInt(PATH_MAX));
  // A process's first `TextDecoder` would add a quarter of a millisecond to Deno's start-up.
  return ffi().stringAt(ffi().addressOf(buffer));
}
