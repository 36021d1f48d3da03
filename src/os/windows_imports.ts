/** Finds out which dependency kept a DLL from loading, without running any of its code. */
import { ffi } from "../host.ts";
import { kernel, wide } from "./kernel32.ts";

const LOAD_LIBRARY_AS_IMAGE_RESOURCE = 0x20;
/** The low bits of a handle say how its file was mapped. */
const HANDLE_TAG = 3n;

/** Offsets from "PE Format" in Microsoft's documentation, for PE32+. */
const PE_HEADER_POINTER = 0x3c;
const MAGIC = 24;
const IMAGE_SIZE = 80;
const IMPORT_TABLE = 144;
const IMPORT_BYTES = 20;
const IMPORT_NAME = 12;
const PE32_PLUS = 0x20b;

/** Names that the loader maps to other DLLs; no file has them. */
const API_SET = /^(api|ext)-/i;

function importsOfImage(base: bigint): string[] {
  const mapped = (length: number): DataView => new DataView(ffi().memoryAt(base, length));
  const header = mapped(PE_HEADER_POINTER + 4).getUint32(PE_HEADER_POINTER, true);
  const image = mapped(mapped(header + IMPORT_TABLE).getUint32(header + IMAGE_SIZE, true));
  if (image.getUint16(header + MAGIC, true) !== PE32_PLUS) return [];
  const names: string[] = [];
  let entry = image.getUint32(header + IMPORT_TABLE, true);
  for (; entry !== 0 && entry + IMPORT_BYTES <= image.byteLength; entry += IMPORT_BYTES) {
    const name = image.getUint32(entry + IMPORT_NAME, true);
    if (name === 0 || name >= image.byteLength) break;
    names.push(ffi().stringAt(base + BigInt(name)));
  }
  return names;
}

/** The DLLs that one imports; nothing if the loader cannot find it. */
function importsOf(path: string): string[] | undefined {
  const handle: bigint = kernel.LoadLibraryExW(wide(path), 0n, LOAD_LIBRARY_AS_IMAGE_RESOURCE);
  if (handle === 0n) return undefined;
  try {
    return importsOfImage(handle & ~HANDLE_TAG);
  } finally {
    kernel.FreeLibrary(handle);
  }
}

/** What a DLL, or one beside it that it imports, needs and the loader cannot find. */
export function missingImports(path: string): string[] {
  const folder = path.slice(0, path.lastIndexOf("\\") + 1);
  const needed = new Set(importsOf(path));
  const missing: string[] = [];
  for (const name of needed) {
    if (API_SET.test(name)) continue;
    const further = folder === "" ? undefined : importsOf(folder + name);
    if (further) further.forEach((next) => needed.add(next));
    else if (!importsOf(name)) missing.push(name);
  }
  return missing;
}
