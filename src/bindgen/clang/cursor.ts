import type { RawCursor } from "./api.ts";
import { api, text } from "./libclang.ts";
import { ClangType } from "./type.ts";
import { childrenOf } from "./visit.ts";

const EXTERNAL_LINKAGE = 4;
const EVALUATED = { integer: 1, float: 2 };
/** The kinds of the cursors that stand for "none". */
const INVALID = { first: 70, last: 73 };

/** A node of clang's tree: a declaration, an expression, a macro or an `#include`. */
export class Cursor {
  readonly raw: RawCursor;
  readonly kind: number;
  #name: string | undefined;

  constructor(raw: RawCursor) {
    this.raw = raw;
    this.kind = raw.kind;
  }

  static #unlessInvalid(raw: RawCursor): Cursor | undefined {
    return raw.kind >= INVALID.first && raw.kind <= INVALID.last ? undefined : new Cursor(raw);
  }

  /** Empty if it has none. For a string literal, its text with C's escapes. */
  get name(): string {
    return this.#name ??= text(api().clang_getCursorSpelling(this.raw));
  }

  /** The same for every declaration of one thing. */
  get identity(): bigint {
    return api().clang_getCanonicalCursor(this.raw).node;
  }

  get type(): ClangType {
    return new ClangType(api().clang_getCursorType(this.raw));
  }

  get children(): Cursor[] {
    return childrenOf(this.raw).map((raw) => new Cursor(raw));
  }

  get definition(): Cursor | undefined {
    return Cursor.#unlessInvalid(api().clang_getCursorDefinition(this.raw));
  }

  /** The declaration that an expression names. */
  get referenced(): Cursor | undefined {
    return Cursor.#unlessInvalid(api().clang_getCursorReferenced(this.raw));
  }

  get initializer(): Cursor | undefined {
    return Cursor.#unlessInvalid(api().clang_Cursor_getVarDeclInitializer(this.raw));
  }

  /** A function's parameters, or a call's arguments. */
  get args(): Cursor[] {
    return Array.from(
      { length: api().clang_Cursor_getNumArguments(this.raw) },
      (_, index) => new Cursor(api().clang_Cursor_getArgument(this.raw, index)),
    );
  }

  /** Its name in an object file. */
  get symbol(): string {
    return text(api().clang_Cursor_getMangling(this.raw));
  }

  get isExternal(): boolean {
    return api().clang_getCursorLinkage(this.raw) === EXTERNAL_LINKAGE;
  }

  get isThreadLocal(): boolean {
    return api().clang_getCursorTLSKind(this.raw) !== 0;
  }

  /** What a typedef names. */
  get underlyingType(): ClangType {
    return new ClangType(api().clang_getTypedefDeclUnderlyingType(this.raw));
  }

  /** What an enum is stored as. */
  get integerType(): ClangType {
    return new ClangType(api().clang_getEnumDeclIntegerType(this.raw));
  }

  /** An enumerator's bits, read as signed. */
  get enumeratorValue(): bigint {
    return api().clang_getEnumConstantDeclValue(this.raw);
  }

  /** Whether a struct or union is a member whose own members belong to its parent. */
  get isAnonymousMember(): boolean {
    return api().clang_Cursor_isAnonymousRecordDecl(this.raw) !== 0;
  }

  get bitOffset(): number {
    return Number(api().clang_Cursor_getOffsetOfField(this.raw));
  }

  get bitWidth(): number | undefined {
    const width = api().clang_getFieldDeclBitWidth(this.raw);
    return width < 0 ? undefined : width;
  }

  /** An expression's value: an integer's bits as a bigint, or a floating-point number. */
  evaluate(): bigint | number | undefined {
    const result = api().clang_Cursor_Evaluate(this.raw);
    if (result === null) return undefined;
    const kind = api().clang_EvalResult_getKind(result);
    let value: bigint | number | undefined;
    if (kind === EVALUATED.integer) value = api().clang_EvalResult_getAsLongLong(result);
    if (kind === EVALUATED.float) value = api().clang_EvalResult_getAsDouble(result);
    api().clang_EvalResult_dispose(result);
    return value;
  }
}
