/** Keeps one copy of a file's contents in a folder that only this user can write to. */
import { readAndClose, writeAndClose } from "./files.ts";

/** The file calls of one OS. Paths may use `/` on all. */
export interface FileCalls {
  /** Gives a `FILE *`, or zero. */
  open(path: string, mode: "rb" | "wb"): bigint;
  makeFolder(path: string): void;
  /** Replaces `to` in one step, if it can. */
  rename(from: string, to: string): void;
  remove(path: string): void;
}

/** Tells versions of a file apart by the FNV-1a hash, which need not resist an attacker. */
export function contentTag(bytes: Uint8Array): string {
  let hash = 0x811c9dc5;
  for (let index = 0; index < bytes.length; index++) {
    hash = Math.imul(hash ^ bytes[index], 16777619);
  }
  return `tsdc-${(hash >>> 0).toString(16)}-${bytes.length}`;
}

function holds(files: FileCalls, path: string, bytes: Uint8Array): boolean {
  const found = readAndClose(files.open(path, "rb"));
  if (found?.length !== bytes.length) return false;
  for (let index = 0; index < bytes.length; index++) {
    if (found[index] !== bytes[index]) return false;
  }
  return true;
}

/** The copy keeps the file's name, by which Windows matches it with other DLLs' imports. */
export function copyInFolder(
  files: FileCalls,
  parent: string,
  name: string,
  bytes: Uint8Array,
): string {
  const folder = `${parent}/${contentTag(bytes)}`;
  const path = `${folder}/${name}`;
  if (holds(files, path, bytes)) return path;
  files.makeFolder(folder);
  // Another launch may be doing the same, and must never see half a file.
  const draft = `${folder}/${crypto.randomUUID()}`;
  if (writeAndClose(files.open(draft, "wb"), bytes)) files.rename(draft, path);
  files.remove(draft);
  if (holds(files, path, bytes)) return path;
  throw new Error(`cannot copy it to ${path}`);
}
