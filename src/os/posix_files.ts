import { cLibrary, cString, systemFunctions } from "./c_functions.ts";
import type { FileCalls } from "./private_copy.ts";

const PATH_MAX = 4096;
const OWNER_ONLY = 0o700;

const c = systemFunctions(cLibrary, {
  fopen: "bb)p",
  mkdir: "bi)i",
  rename: "bb)i",
  remove: "b)i",
});

export const POSIX_FILES: FileCalls = {
  open: (path, mode) => c.fopen(cString(path), cString(mode)),
  makeFolder: (path) => void c.mkdir(cString(path), OWNER_ONLY),
  rename: (from, to) => void c.rename(cString(from), cString(to)),
  remove: (path) => void c.remove(cString(path)),
};

/** Collects the path that a C function writes into a buffer, or "" if it writes none. */
export function pathResult(fill: (buffer: Uint8Array, capacity: bigint) => unknown): string {
  const buffer = new Uint8Array(PATH_MAX + 1);
  fill(buffer, BigInt(PATH_MAX));
  return new TextDecoder().decode(buffer.subarray(0, buffer.indexOf(0)));
}
