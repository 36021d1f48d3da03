import type { RawType } from "./api.ts";
import { Cursor } from "./cursor.ts";
import { TypeKind } from "./kinds.ts";
import { api, text } from "./libclang.ts";
import { fieldsOf } from "./visit.ts";

const ARRAYS: readonly number[] = [
  TypeKind.array,
  TypeKind.incompleteArray,
  TypeKind.variableArray,
];

/** A type as the header wrote it, typedefs and all. */
export class ClangType {
  readonly raw: RawType;
  readonly kind: number;

  constructor(raw: RawType) {
    this.raw = raw;
    this.kind = raw.kind;
  }

  /** The type with every typedef followed. */
  get canonical(): ClangType {
    return new ClangType(api().clang_getCanonicalType(this.raw));
  }

  /** For a type with no name, this holds its file's path. */
  get spelling(): string {
    return text(api().clang_getTypeSpelling(this.raw));
  }

  get declaration(): Cursor {
    return new Cursor(api().clang_getTypeDeclaration(this.raw));
  }

  /** The typedef, record or enum itself, which some versions of clang wrap. */
  get unwrapped(): ClangType {
    if (this.kind !== TypeKind.elaborated) return this;
    return new ClangType(api().clang_Type_getNamedType(this.raw));
  }

  get isConst(): boolean {
    return api().clang_isConstQualifiedType(this.canonical.raw) !== 0;
  }

  get isArray(): boolean {
    return ARRAYS.includes(this.kind);
  }

  get isFunction(): boolean {
    return this.kind === TypeKind.function || this.kind === TypeKind.functionWithoutPrototype;
  }

  get isPlainChar(): boolean {
    const { kind } = this.canonical;
    return kind === TypeKind.charS || kind === TypeKind.charU;
  }

  /** Negative if the type is incomplete. */
  get size(): number {
    return Number(api().clang_Type_getSizeOf(this.raw));
  }

  get align(): number {
    return Number(api().clang_Type_getAlignOf(this.raw));
  }

  get pointee(): ClangType {
    return new ClangType(api().clang_getPointeeType(this.raw));
  }

  get element(): ClangType {
    return new ClangType(api().clang_getElementType(this.raw));
  }

  get length(): number {
    return Number(api().clang_getNumElements(this.raw));
  }

  get fields(): Cursor[] {
    return fieldsOf(this.raw).map((raw) => new Cursor(raw));
  }

  get result(): ClangType {
    return new ClangType(api().clang_getResultType(this.raw));
  }

  /** As written: an array has not yet become a pointer. */
  get parameters(): ClangType[] {
    return Array.from(
      { length: api().clang_getNumArgTypes(this.raw) },
      (_, index) => new ClangType(api().clang_getArgType(this.raw, index)),
    );
  }

  get isVariadic(): boolean {
    return api().clang_isFunctionTypeVariadic(this.raw) !== 0;
  }

  get convention(): number {
    return api().clang_getFunctionTypeCallingConv(this.raw);
  }
}
