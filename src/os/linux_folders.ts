import { ffi } from "../host.ts";
import { cLibrary, cString, systemFunctions } from "./c_functions.ts";
import { pathResult } from "./posix_files.ts";

/** Where `d_name` lies in `struct dirent`, on 64-bit glibc and musl. */
const DIRENT_NAME = 19n;

const c = systemFunctions(cLibrary, {
  opendir: "b)p",
  readdir: "p)p",
  closedir: "p)i",
  readlink: "bbL)l",
});

export function filesIn(folder: string): string[] {
  const stream: bigint = c.opendir(cString(folder));
  if (stream === 0n) return [];
  const names: string[] = [];
  for (let entry: bigint; (entry = c.readdir(stream)) !== 0n;) {
    names.push(ffi().stringAt(entry + DIRENT_NAME));
  }
  c.closedir(stream);
  return names;
}

/** Where a symbolic link leads, or "" if it is none. */
export function linkTarget(path: string): string {
  return pathResult((buffer, size) => c.readlink(cString(path), buffer, size));
}
