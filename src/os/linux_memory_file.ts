/** Files that live in memory alone, so that a read-only or `noexec` disk is no obstacle. */
import { cLibrary, cString, systemFunctions } from "./c_functions.ts";
import { writeAndClose } from "./files.ts";
import { filesIn, linkTarget } from "./linux_folders.ts";
import { POSIX_FILES } from "./posix_files.ts";
import { contentTag } from "./private_copy.ts";

const DESCRIPTORS = "/proc/self/fd";
const MFD_CLOEXEC = 1;
const O_RDONLY_CLOEXEC = 0x80000;
const LOCK_EX = 2;
const LOCK_UN = 8;
/** Leaves room for the tag within the kernel's limit of 249 bytes. */
const MOST_NAME_UNITS = 64;

const c = systemFunctions(cLibrary, {
  memfd_create: "bi)i",
  open: "bi)i",
  close: "i)i",
  flock: "ii)i",
});

/** Keeps other threads out, so that Workers that start together make one file between them. */
function exclusively<T>(action: () => T): T {
  const lock: number = c.open(cString(DESCRIPTORS), O_RDONLY_CLOEXEC);
  if (lock < 0) throw new Error(`cannot copy it into memory without ${DESCRIPTORS}`);
  try {
    c.flock(lock, LOCK_EX);
    return action();
  } finally {
    c.flock(lock, LOCK_UN);
    c.close(lock);
  }
}

/** The file is never closed: the loader knows a library by its path, which holds the descriptor. */
function create(label: string, bytes: Uint8Array): string {
  const descriptor: number = c.memfd_create(cString(label), MFD_CLOEXEC);
  const path = `${DESCRIPTORS}/${descriptor}`;
  if (descriptor >= 0 && writeAndClose(POSIX_FILES.open(path, "wb"), bytes)) return path;
  c.close(descriptor);
  throw new Error("cannot copy it into memory: memfd_create is refused, or memory has run out");
}

/** One file serves the whole process, so that every Worker gets the same library and its state. */
export function copyInMemory(name: string, bytes: Uint8Array): string {
  const label = `${contentTag(bytes)}-${name.slice(-MOST_NAME_UNITS).toWellFormed()}`;
  return exclusively(() =>
    filesIn(DESCRIPTORS).map((descriptor) => `${DESCRIPTORS}/${descriptor}`)
      .find((path) => linkTarget(path) === `/memfd:${label} (deleted)`) ?? create(label, bytes)
  );
}
