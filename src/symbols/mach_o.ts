/** Reads a Mach-O file's export trie, or its symbol table if it has no trie. */

import type { Target } from "../target.ts";
import { LibraryFormatError, Reader } from "./reader.ts";

const HEADER = { size: 32, magic: 0, type: 12, commandCount: 16 };
const COMMAND = { size: 8, type: 0, length: 4 };
const SEGMENT = { offset: 40, fileSize: 48 };
const SYMTAB = { symbols: 8, count: 12, strings: 16 };
const SYMBOL = { size: 16, name: 0, type: 4 };
const FAT_HEADER = { size: 8, magic: 0, count: 4 };
const FAT_SLICE = { size: 20, cpu: 0, subtype: 4, offset: 8, length: 12 };
/** Its offset and length are the low halves of 64-bit fields. */
const FAT_SLICE_64 = { size: 32, cpu: 0, subtype: 4, offset: 12, length: 20 };

const MH_MAGIC_64 = 0xfeedfacf;
const FAT_MAGIC_64 = 0xcafebabf;
const MH_OBJECT = 1;
const LC_SYMTAB = 0x2;
const LC_SEGMENT_64 = 0x19;
const LC_DYLD_INFO = 0x22;
const LC_DYLD_INFO_ONLY = 0x80000022;
const LC_DYLD_EXPORTS_TRIE = 0x80000033;
const N_STAB = 0xe0;
const N_PEXT = 0x10;
const N_TYPE = 0x0e;
const N_EXT = 0x01;
const CPU_TYPES = { x64: 0x01000007, arm64: 0x0100000c };
/** A Java class starts with the same magic, followed by a version of at least 45. */
const MAX_SLICES = 44;

/** Where each command that locates the trie keeps its offset, which its size follows. */
const TRIE_FIELDS: Readonly<Record<number, number | undefined>> = {
  [LC_DYLD_INFO]: 40,
  [LC_DYLD_INFO_ONLY]: 40,
  [LC_DYLD_EXPORTS_TRIE]: 8,
};

interface TrieEdge {
  readonly node: number;
  readonly label: Uint8Array;
  /** How many bytes of the name come before the label. */
  readonly depth: number;
}

function trieNames(file: Reader, start: number, size: number): string[] {
  file.require(start, size, "the export trie");
  let at = start;
  const uleb128 = (): number => {
    for (let value = 0, shift = 0; shift < 64; shift += 7) {
      const byte = file.u8(at++);
      value += (byte & 0x7f) * 2 ** shift;
      if (byte < 0x80) return value;
    }
    return file.corrupt("a number in the export trie does not end");
  };
  const names: string[] = [];
  const name = new Uint8Array(size);
  const seen = new Uint8Array(size);
  const pending: TrieEdge[] = size > 0 ? [{ node: 0, label: new Uint8Array(), depth: 0 }] : [];
  for (let edge = pending.pop(); edge; edge = pending.pop()) {
    const depth = edge.depth + edge.label.length;
    if (depth > size) file.corrupt("a name is longer than the export trie");
    name.set(edge.label, edge.depth);
    at = start + edge.node;
    const exportSize = uleb128();
    if (exportSize > 0) names.push(file.decode(name.subarray(0, depth)));
    at += exportSize;
    for (let children = file.u8(at++); children > 0; children--) {
      const label = file.terminated(at);
      at += label.length + 1;
      const node = uleb128();
      if (node === 0 || node >= size || seen[node]) file.corrupt("the export trie is not a tree");
      seen[node] = 1;
      pending.push({ node, label, depth });
    }
  }
  return names;
}

function symbolTableNames(file: Reader, command: number): string[] {
  const symbols = file.u32(command + SYMTAB.symbols);
  const count = file.u32(command + SYMTAB.count);
  const strings = file.u32(command + SYMTAB.strings);
  const names: string[] = [];
  for (const at of file.entries(symbols, count, SYMBOL.size, "the symbol table")) {
    const type = file.u8(at + SYMBOL.type);
    if ((type & (N_STAB | N_PEXT | N_EXT)) !== N_EXT || (type & N_TYPE) === 0) continue;
    names.push(file.name(strings + file.u32(at + SYMBOL.name)));
  }
  return names;
}

function linkerNames(file: Reader): string[] {
  let trie: number | undefined;
  let symbolTable: number | undefined;
  let command = HEADER.size;
  for (let left = file.u32(HEADER.commandCount); left > 0; left--) {
    file.require(command, COMMAND.size, "a load command");
    const type = file.u32(command + COMMAND.type);
    const length = file.u32(command + COMMAND.length);
    if (length < COMMAND.size) file.corrupt("a load command has no length");
    const trieField = TRIE_FIELDS[type];
    if (trieField !== undefined) trie = command + trieField;
    if (type === LC_SYMTAB) symbolTable = command;
    if (type === LC_SEGMENT_64) {
      const offset = file.u64(command + SEGMENT.offset);
      file.require(offset, file.u64(command + SEGMENT.fileSize), "a segment");
    }
    command += length;
  }
  if (trie !== undefined) return trieNames(file, file.u32(trie), file.u32(trie + 4));
  return symbolTable === undefined ? [] : symbolTableNames(file, symbolTable);
}

export function machOExports(bytes: Uint8Array): string[] {
  const file = new Reader(bytes, "Mach-O");
  file.require(0, HEADER.size, "the header");
  if (file.u32(HEADER.magic) !== MH_MAGIC_64 || file.u32(HEADER.type) === MH_OBJECT) {
    throw new LibraryFormatError("a Mach-O file, but not a 64-bit library");
  }
  // dlsym puts an underscore before the name that it is given.
  return linkerNames(file).filter((name) => name.startsWith("_")).map((name) => name.slice(1));
}

/** Reads the slice for `cpu`: the plainest one, if there are variants such as arm64e. */
export function fatExports(bytes: Uint8Array, cpu: Target["cpu"]): string[] {
  const file = new Reader(bytes, "fat Mach-O");
  file.require(0, FAT_HEADER.size, "the header");
  const count = file.u32BigEndian(FAT_HEADER.count);
  if (count > MAX_SLICES) throw new LibraryFormatError("a Java class, not a fat Mach-O file");
  const fields = file.u32BigEndian(FAT_HEADER.magic) === FAT_MAGIC_64 ? FAT_SLICE_64 : FAT_SLICE;
  const [slice] = [...file.entries(FAT_HEADER.size, count, fields.size, "the slice table")]
    .filter((at) => file.u32BigEndian(at + fields.cpu) === CPU_TYPES[cpu])
    .sort((a, b) => file.u32BigEndian(a + fields.subtype) - file.u32BigEndian(b + fields.subtype));
  if (slice === undefined) throw new LibraryFormatError(`a fat Mach-O file with no ${cpu} slice`);
  const offset = file.u32BigEndian(slice + fields.offset);
  const length = file.u32BigEndian(slice + fields.length);
  return machOExports(file.bytes(offset, length, `the ${cpu} slice`));
}
