/**
 * Finds the records whose members gcc stores big-endian, by the attribute or the pragma
 * `scalar_storage_order`. Clang ignores both, so only its warnings say where they are.
 */
import { Buffer } from "node:buffer";
import type { Cursor } from "../clang/ast.ts";
import { CursorKind, TypeKind } from "../clang/kinds.ts";
import type { SourceFile, SourceLocation, TranslationUnit } from "../clang/unit.ts";

const NAME = "scalar_storage_order";
const ATTRIBUTE = new RegExp(`^unknown attribute '(?:\\w+::)?_*${NAME}_*'`);

/** The lines of the `#include`s that lead to a line, and then that line. */
type Position = readonly number[];

function isBefore(a: Position, b: Position): boolean {
  const index = a.findIndex((line, at) => line !== b[at]);
  return index >= 0 && a[index] < b[index];
}

/** Returns a function that gives a line's position in each inclusion of its file. */
function positionFinder(
  unit: TranslationUnit,
  cursors: readonly Cursor[],
): (location: SourceLocation) => Position[] {
  const inclusions = new Map<SourceFile | undefined, Position[]>();
  // Nothing includes the main file. What `-include` names is in no file, and comes before it.
  const positionsOf = ({ file, line }: SourceLocation): Position[] =>
    (file && inclusions.get(file) || [[file ? 1 : 0]]).map((start) => [...start, line]);
  for (const include of cursors.filter(({ kind }) => kind === CursorKind.include)) {
    const file = unit.includedBy(include);
    inclusions.set(file, [...inclusions.get(file) ?? [], positionsOf(unit.locationOf(include))[0]]);
  }
  return positionsOf;
}

/** Returns a test of whether the pragma asks for big-endian on a line, if it ever does. */
function pragmaTest(
  unit: TranslationUnit,
  cursors: readonly Cursor[],
): ((location: SourceLocation) => boolean) | undefined {
  const pragmas = unit.unknownPragmas(NAME);
  if (!pragmas.some(({ argument }) => argument === "big")) return undefined;
  const positionsOf = positionFinder(unit, cursors);
  let last: Position = [-1];
  // The pragmas are in order, and a header that only holds one may be included many times.
  const changes = pragmas.map((pragma) => {
    last = positionsOf(pragma).find((position) => isBefore(last, position)) ?? last;
    return { position: last, isBig: pragma.argument === "big" };
  });
  return (location) => {
    const [here] = positionsOf(location);
    // A macro may put a pragma on the same line as a record, and either side of it.
    return changes.some(({ position, isBig }, index) => {
      const end = changes[index + 1]?.position;
      return isBig && !isBefore(here, position) && !(end && isBefore(end, here));
    });
  };
}

/** Returns the canonical declarations of the big-endian structs and unions. */
export function bigEndianRecords(unit: TranslationUnit, cursors: readonly Cursor[]): Cursor[] {
  const attributes = unit.warnings.filter(({ message }) => ATTRIBUTE.test(message));
  const hasPragma = pragmaTest(unit, cursors);
  if (attributes.length === 0 && !hasPragma) return [];

  /** An attribute may follow the closing brace, which is where clang ends the declaration. */
  function hasAttribute(cursor: Cursor, file: SourceFile | undefined): boolean {
    let { first, last } = unit.linesOf(cursor);
    const later = attributes.find((each) => each.file === file && each.line >= first);
    if (!file || !later) return false;
    const lines = later.line > last ? linesOf(file) : [];
    while (last < lines.length && !/;[^}]*$/.test(lines[last - 1])) last++;
    return later.line <= last;
  }

  const texts = new Map<SourceFile, string[]>();
  function linesOf(file: SourceFile): string[] {
    const lines = texts.get(file) ??
      Buffer.from(unit.bytesOf(file)).toString("latin1").split(/\r\n?|\n/);
    texts.set(file, lines);
    return lines;
  }

  function recordsIn(cursor: Cursor): Cursor[] {
    const isRecord = cursor.kind === CursorKind.struct || cursor.kind === CursorKind.union;
    // A typedef with the attribute is a variant of its record, which tsdc cannot tell apart.
    const isTypedef = cursor.kind === CursorKind.typedef;
    const inner = cursor.children.flatMap(recordsIn);
    if (!isRecord && !isTypedef || cursor.type.canonical.kind !== TypeKind.record) return inner;
    const location = unit.locationOf(cursor);
    // gcc applies the pragma that is in force at the closing brace.
    const isUnderPragma = isRecord && cursor.definition?.raw.node === cursor.raw.node &&
      hasPragma?.({ ...location, line: unit.linesOf(cursor).last });
    const isBig = isUnderPragma || hasAttribute(cursor, location.file);
    return isBig ? [cursor.type.canonical.declaration, ...inner] : inner;
  }

  return cursors.flatMap(recordsIn);
}
