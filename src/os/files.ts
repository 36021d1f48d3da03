import { libc } from "./c_functions.ts";

const FIRST_READ_BYTES = 256 * 1024;
const MAX_FILE_BYTES = 2 ** 31;

/** Reads a `FILE *` to its end and closes it. C does the reading, so no permission is needed. */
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

/** Writes to a `FILE *` and closes it, and says whether every byte went. */
export function writeAndClose(file: bigint, bytes: Uint8Array): boolean {
  if (file === 0n) return false;
  const length = BigInt(bytes.length);
  const written: bigint = length === 0n ? 0n : libc.fwrite(bytes, 1n, length, file);
  return libc.fclose(file) === 0 && written === length;
}
