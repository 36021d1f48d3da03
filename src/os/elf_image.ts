/** Writes a minimal ELF shared library for a 64-bit CPU, by the System V gABI. */
import type { Target } from "../target.ts";

/** An exported function at an offset into the code, or a symbol with an absolute address. */
export type ImageSymbol =
  | { readonly name: string; readonly offset: number; readonly size: number }
  | { readonly name: string; readonly address: bigint };

export interface ImageContents {
  readonly symbols: readonly ImageSymbol[];
  /** The libraries that it depends on. */
  readonly needed?: readonly string[];
  readonly code?: Uint8Array;
  /** Where `.eh_frame` and then `.eh_frame_hdr` start. They take up the end of the code. */
  readonly ehFrame?: { readonly start: number; readonly header: number };
}

const MACHINES = { x64: 62, arm64: 183 } as const;
const ET_DYN = 3;
const [PT_LOAD, PT_DYNAMIC, PT_GNU_EH_FRAME, PT_GNU_STACK] = [1, 2, 0x6474e550, 0x6474e551];
const [PF_X, PF_W, PF_R] = [1, 2, 4];
const [SHT_PROGBITS, SHT_STRTAB, SHT_HASH, SHT_DYNAMIC, SHT_DYNSYM] = [1, 3, 5, 6, 11];
const [SHF_WRITE, SHF_ALLOC, SHF_EXECINSTR] = [1, 2, 4];
const [DT_NEEDED, DT_HASH, DT_STRTAB, DT_SYMTAB, DT_STRSZ, DT_SYMENT] = [1, 4, 5, 6, 10, 11];
const SHN_ABS = 0xfff1;
const GLOBAL_FUNCTION = 0x12;
const [HEADER_BYTES, SEGMENT_BYTES, SECTION_BYTES, SYMBOL_BYTES] = [64, 56, 64, 24];
const SEGMENT_COUNT = 5;
/** The indexes of the sections that others refer to, and the number of sections. */
const [TEXT, DYNSYM, DYNSTR, SECTION_COUNT] = [1, 4, 5, 8];
/** arm64 kernels may use pages this large. */
const LARGEST_PAGE = 0x10000;
const CODE_START = 384;

/** Returns the bytes of a library file. It needs no relocations. */
export function elfImage(contents: ImageContents, cpu: Target["cpu"]): Uint8Array {
  const { symbols, needed = [], code = new Uint8Array(0), ehFrame } = contents;
  const { start: textBytes, header: ehHeader } = ehFrame ??
    { start: code.length, header: code.length };
  // One table serves for the names of symbols, libraries and sections.
  const names = [".text", ".eh_frame", ".eh_frame_hdr", ".dynsym", ".dynstr", ".hash", ".dynamic"];
  const table = `\0${[...names, ...symbols.map(({ name }) => name), ...needed].join("\0")}\0`;
  const encoder = new TextEncoder();
  const strings = encoder.encode(table);
  const nameAt = (name: string): number =>
    encoder.encode(table.slice(0, table.indexOf(`\0${name}\0`) + 1)).length;

  let end = CODE_START;
  const allocate = (size: number): number => {
    const start = end;
    end = start + size + 7 & -8;
    return start;
  };
  const count = symbols.length + 1;
  const [symbolBytes, hashBytes] = [count * SYMBOL_BYTES, (3 + count) * 4];
  const dynamicBytes = (needed.length + 6) * 16;
  const [text, dynsym, dynstr, hash, dynamic, sections] = [
    code.length,
    symbolBytes,
    strings.length,
    hashBytes,
    dynamicBytes,
    SECTION_COUNT * SECTION_BYTES,
  ].map(allocate);
  // Old versions of glibc write to the dynamic section, so it is mapped again on a writable page.
  const dynamicAddress = dynamic + LARGEST_PAGE;

  const image = new Uint8Array(end);
  const view = new DataView(image.buffer);
  let cursor = 0;
  /** Writes little-endian fields. Each digit of `sizes` is the size of one. */
  const put = (sizes: string, ...fields: number[]): void => {
    for (let index = 0; index < fields.length; index++) {
      const size = Number(sizes[index]);
      if (size === 2) view.setUint16(cursor, fields[index], true);
      else view.setUint32(cursor, fields[index], true);
      if (size === 8) view.setUint32(cursor + 4, fields[index] / 2 ** 32, true);
      cursor += size;
    }
  };
  const segment = (type: number, flags: number, offset: number, size: number, align = 8): void => {
    const address = offset === dynamic ? dynamicAddress : offset;
    put("44888888", type, flags, offset, address, address, size, size, align);
  };
  const section = (type: number, flags: number, offset: number, size: number, link = 0): void => {
    const address = type === SHT_DYNAMIC ? dynamicAddress : offset;
    put("448888", nameAt(names.shift()!), type, flags | SHF_ALLOC, address, offset, size);
    const entryBytes = { [SHT_DYNSYM]: SYMBOL_BYTES, [SHT_HASH]: 4, [SHT_DYNAMIC]: 16 }[type];
    put("4488", link, type === SHT_DYNSYM ? 1 : 0, 1, entryBytes ?? 0);
  };

  // "\x7fELF", 64 bits, little-endian, version 1.
  put("448", 0x464c457f, 0x010102, 0);
  put("2248884", ET_DYN, MACHINES[cpu], 1, 0, HEADER_BYTES, sections, 0);
  put("222222", HEADER_BYTES, SEGMENT_BYTES, SEGMENT_COUNT, SECTION_BYTES, SECTION_COUNT, DYNSTR);
  segment(PT_LOAD, PF_R | (code.length > 0 ? PF_X : 0), 0, dynamic, LARGEST_PAGE);
  segment(PT_LOAD, PF_R | PF_W, dynamic, dynamicBytes, LARGEST_PAGE);
  segment(PT_DYNAMIC, PF_R | PF_W, dynamic, dynamicBytes);
  segment(ehFrame ? PT_GNU_EH_FRAME : 0, PF_R, text + ehHeader, code.length - ehHeader, 4);
  // Without this header, the loader would make every thread's stack executable.
  segment(PT_GNU_STACK, PF_R | PF_W, 0, 0, 16);

  image.set(code, text);
  cursor = dynsym + SYMBOL_BYTES;
  for (const symbol of symbols) {
    put("42", nameAt(symbol.name), GLOBAL_FUNCTION);
    if ("address" in symbol) put("288", SHN_ABS, Number(symbol.address), 0);
    else put("288", TEXT, text + symbol.offset, symbol.size);
  }
  image.set(strings, dynstr);
  // The hash table has one bucket, whose chain runs from the last symbol to the first.
  cursor = hash;
  put("4444", 1, count, count - 1, 0);
  symbols.forEach((_, index) => put("4", index));
  cursor = dynamic;
  for (const name of needed) put("88", DT_NEEDED, nameAt(name));
  put("888888", DT_HASH, hash, DT_STRTAB, dynstr, DT_SYMTAB, dynsym);
  put("8888", DT_STRSZ, strings.length, DT_SYMENT, SYMBOL_BYTES);

  // The loader ignores sections, but gdb and perf find the symbols and unwind tables by them.
  cursor = sections + SECTION_BYTES;
  section(SHT_PROGBITS, SHF_EXECINSTR, text, textBytes);
  section(SHT_PROGBITS, 0, text + textBytes, ehHeader - textBytes);
  section(SHT_PROGBITS, 0, text + ehHeader, code.length - ehHeader);
  section(SHT_DYNSYM, 0, dynsym, symbolBytes, DYNSTR);
  section(SHT_STRTAB, 0, dynstr, strings.length);
  section(SHT_HASH, 0, hash, hashBytes, DYNSYM);
  section(SHT_DYNAMIC, SHF_WRITE, dynamic, dynamicBytes, DYNSTR);
  return image;
}
