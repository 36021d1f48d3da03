/** The state that all readers of one parsed header share, such as the declarations read so far. */
import { resolve } from "node:path";
import type { Target } from "../../target.ts";
import type { Cursor } from "../clang/ast.ts";
import { CursorKind } from "../clang/kinds.ts";
import type { SourceFile, SourceLocation, TranslationUnit } from "../clang/unit.ts";
import type { Declaration, Definition, Omission } from "../model.ts";
import { Comments } from "./comments.ts";
import { ownFiles } from "./own_files.ts";
import { bigEndianRecords } from "./storage_order.ts";

/**
 * Thrown for a declaration that tsdc cannot express exactly. The message completes a sentence that
 * starts with the declaration's name, such as "is thread-local".
 */
export class Unsupported extends Error {}

/** Returns the result of `read`, or the `Unsupported` error that it throws. */
export function attempt<T>(read: () => T): T | Unsupported {
  try {
    return read();
  } catch (error) {
    if (error instanceof Unsupported) return error;
    throw error;
  }
}

/**
 * Attributes that change a layout or a call, and that some versions of clang ignore as unknown. The
 * compiler that built the library may have honoured them.
 */
const IGNORED_ATTRIBUTE =
  /^unknown attribute '(?:\w+::)?_*(gcc_struct|preserve_none|aarch64_sve_pcs)_*'/;

export const BIG_ENDIAN = "is big-endian by gcc's scalar_storage_order, which clang ignores";

/** Returns a key that is equal for one type's declarations in different units. */
function keyOf({ kind, type }: Cursor): string {
  // An unnamed type is spelled with its file's path, which a precompiled header makes absolute.
  return `${kind} ${type.spelling.replace(/(?<= at ).*?(?=:\d+:\d+\))/g, (path) => resolve(path))}`;
}

export class ReadContext {
  readonly unit: TranslationUnit;
  readonly target: Target;
  readonly cursors: readonly Cursor[];
  readonly declarations = new Map<string, Declaration>();
  readonly omissions = new Map<string, Omission>();
  readonly #ownFiles: ReadonlySet<SourceFile | undefined>;
  readonly #ignored: readonly (SourceLocation & { readonly name: string })[];
  readonly #bigEndian: ReadonlySet<string>;
  readonly #comments = new Map<SourceFile, Comments>();
  #types: ReadonlyMap<string, Cursor> | undefined;

  constructor(unit: TranslationUnit, target: Target) {
    this.unit = unit;
    this.target = target;
    this.cursors = unit.cursors;
    this.#ownFiles = ownFiles(unit, this.ofKind(CursorKind.include));
    this.#bigEndian = new Set(bigEndianRecords(unit, this.cursors).map(keyOf));
    this.#ignored = unit.warnings.flatMap(({ message, ...location }) => {
      const name = message.match(IGNORED_ATTRIBUTE)?.[1];
      // Only Windows has a layout other than gcc's.
      return !name || name === "gcc_struct" && target.os !== "windows"
        ? []
        : [{ name, ...location }];
    });
  }

  /** Throws if clang ignored an important attribute on the lines of a declaration. */
  checkAttributesAreKnown(cursor: Cursor): void {
    if (this.#ignored.length === 0) return;
    const [{ file }, { first, last }] = [this.unit.locationOf(cursor), this.unit.linesOf(cursor)];
    const found = this.#ignored.find((each) =>
      each.file === file && each.line >= first && each.line <= last
    );
    if (found) throw new Unsupported(`has the attribute ${found.name}, which clang ignores`);
  }

  /** Takes the declaration of a struct or union, in any unit. */
  isBigEndian(record: Cursor): boolean {
    return this.#bigEndian.size > 0 && this.#bigEndian.has(keyOf(record));
  }

  /** Returns this unit's declaration of a typedef or tag, given its declaration in any unit. */
  sameTypeHere(declaration: Cursor): Cursor {
    if (this.unit.owns(declaration)) return declaration;
    const { struct, union, enum: enumeration, typedef } = CursorKind;
    this.#types ??= new Map(
      this.ofKind(struct, union, enumeration, typedef).map((each) => [keyOf(each), each]),
    );
    const found = this.#types.get(keyOf(declaration));
    if (found) return found;
    throw new Unsupported("uses a type that the header does not declare at file scope");
  }

  ofKind(...kinds: number[]): Cursor[] {
    return this.cursors.filter(({ kind }) => kinds.includes(kind));
  }

  isOwn(cursor: Cursor): boolean {
    return this.#ownFiles.has(this.unit.locationOf(cursor).file);
  }

  /** A member that shares a line with its `parent` has no comment of its own. */
  commentOn(cursor: Cursor, parent?: Cursor): string | undefined {
    const { file } = this.unit.locationOf(cursor);
    const lines = this.unit.linesOf(cursor);
    if (!file || parent && this.unit.linesOf(parent).first === lines.first) return undefined;
    if (!this.#comments.has(file)) this.#comments.set(file, new Comments(this.unit.bytesOf(file)));
    return this.#comments.get(file)!.about(lines);
  }

  declare(name: string, cursor: Cursor, definition: Definition, parent?: Cursor): void {
    const isForeign = !this.isOwn(cursor);
    const comment = this.commentOn(cursor, parent);
    this.declarations.set(name, { name, comment, isForeign, ...definition });
  }

  omit(name: string, reason: string): void {
    this.omissions.set(name, { name, reason });
  }

  /** Declares the definition that `read` returns, or records why it is left out. */
  declareOrOmit(cursor: Cursor, read: () => Definition, parent?: Cursor): void {
    const outcome = attempt(read);
    if (outcome instanceof Unsupported) this.omit(cursor.name, outcome.message);
    else this.declare(cursor.name, cursor, outcome, parent);
  }
}
