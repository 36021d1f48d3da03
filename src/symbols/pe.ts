/** Reads a PE file's export name table, which names forwarded exports too. */

import { addressTranslator, LibraryFormatError, type Mapping, Reader } from "./reader.ts";

const DOS_HEADER = { size: 64, peHeader: 60 };
const HEADER = { size: 24, signature: 0, sectionCount: 6, optionalSize: 20 };
const OPTIONAL_HEADER = { magic: 0, directoryCount: 108, exports: 112 };
const SECTION = { size: 40, address: 12, fileSize: 16, offset: 20 };
const EXPORTS = { nameCount: 24, names: 32 };

const PE_SIGNATURE = 0x4550;
const PE32_PLUS = 0x20b;

function sectionsOf(file: Reader, header: number): Mapping[] {
  const table = header + HEADER.size + file.u16(header + HEADER.optionalSize);
  const count = file.u16(header + HEADER.sectionCount);
  return Array.from(file.entries(table, count, SECTION.size, "the section table"), (at) => ({
    address: file.u32(at + SECTION.address),
    offset: file.u32(at + SECTION.offset),
    size: file.u32(at + SECTION.fileSize),
  }));
}

export function peExports(bytes: Uint8Array): string[] {
  const file = new Reader(bytes, "PE");
  file.require(0, DOS_HEADER.size, "the header");
  const header = file.u32(DOS_HEADER.peHeader);
  file.require(header, HEADER.size, "the header");
  if (file.u32(header + HEADER.signature) !== PE_SIGNATURE) {
    throw new LibraryFormatError("a DOS file with no PE header");
  }
  const optional = header + HEADER.size;
  if (file.u16(optional + OPTIONAL_HEADER.magic) !== PE32_PLUS) {
    throw new LibraryFormatError("a PE file, but not for a 64-bit CPU");
  }
  const offsetOf = addressTranslator(file, sectionsOf(file, header));
  const address = file.u32(optional + OPTIONAL_HEADER.exports);
  if (file.u32(optional + OPTIONAL_HEADER.directoryCount) === 0 || address === 0) return [];
  const exports = offsetOf(address);
  const count = file.u32(exports + EXPORTS.nameCount);
  if (count === 0) return [];
  const names = file.entries(offsetOf(file.u32(exports + EXPORTS.names)), count, 4, "the exports");
  return Array.from(names, (at) => file.name(offsetOf(file.u32(at))));
}
