/** Wraps libclang's cursors and types in classes. They are valid until their unit is disposed. */
import { func, newCallback } from "../../../mod.ts";
import { once } from "../../caching.ts";
import { CursorKind, TypeKind } from "./kinds.ts";
import { api, CXCursor, type RawCursor, type RawType, takeString } from "./libclang.ts";
import type { SourceLocation } from "./unit.ts";

const CONTINUE = 1;

let visited: RawCursor[] = [];

function note(cursor: RawCursor): number {
  visited.push(cursor);
  return CONTINUE;
}

const childVisitor = once(() => newCallback(func([CXCursor, CXCursor, "p"], "i"), note));
const fieldVisitor = once(() => newCallback(func([CXCursor, "p"], "i"), note));

function childrenOf(parent: RawCursor): RawCursor[] {
  visited = [];
  api().clang_visitChildren(parent, childVisitor(), null);
  return visited;
}

/** Returns a record's fields. Unlike its child cursors, they include the unnamed members. */
function fieldsOf(record: RawType): RawCursor[] {
  visited = [];
  api().clang_Type_visitFields(record, fieldVisitor(), null);
  return visited;
}

const EXTERNAL_LINKAGE = 4;
const STATIC_STORAGE = 3;
const EVALUATED = { integer: 1, float: 2 };
/** The range of cursor kinds that libclang returns when there is no such cursor. */
const INVALID = { first: 70, last: 73 };

/** A node of clang's tree: a declaration, an expression, a macro or an `#include`. */
export class Cursor {
  readonly raw: RawCursor;
  readonly kind: number;
  /** Its unit keeps the result of `locationOf` here. */
  location: SourceLocation | undefined;
  #name: string | undefined;
  #type: ClangType | undefined;
  #args: readonly Cursor[] | undefined;
  #prettyPrinted: string | undefined;

  constructor(raw: RawCursor) {
    this.raw = raw;
    this.kind = raw.kind;
  }

  static #unlessInvalid(raw: RawCursor): Cursor | undefined {
    return raw.kind >= INVALID.first && raw.kind <= INVALID.last ? undefined : new Cursor(raw);
  }

  /** The cursor's name, or "". For a string literal, this is its source text with C's escapes. */
  get name(): string {
    return this.#name ??= takeString(api().clang_getCursorSpelling(this.raw));
  }

  /** A key that is equal for every redeclaration of one entity. */
  get identity(): bigint {
    return api().clang_getCanonicalCursor(this.raw).node;
  }

  /** The declaration as clang would write it, with its macros expanded. */
  get prettyPrinted(): string {
    return this.#prettyPrinted ??= takeString(api().clang_getCursorPrettyPrinted(this.raw, null));
  }

  get hasAttributes(): boolean {
    return api().clang_Cursor_hasAttrs(this.raw) !== 0;
  }

  get isParameter(): boolean {
    return this.kind === CursorKind.parameter;
  }

  get type(): ClangType {
    return this.#type ??= new ClangType(api().clang_getCursorType(this.raw));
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
  get args(): readonly Cursor[] {
    return this.#args ??= Array.from(
      { length: api().clang_Cursor_getNumArguments(this.raw) },
      (_, index) => new Cursor(api().clang_Cursor_getArgument(this.raw, index)),
    );
  }

  /** The declaration's symbol in an object file. */
  get symbol(): string {
    return takeString(api().clang_Cursor_getMangling(this.raw));
  }

  get isExternal(): boolean {
    return api().clang_getCursorLinkage(this.raw) === EXTERNAL_LINKAGE;
  }

  get isStatic(): boolean {
    return api().clang_Cursor_getStorageClass(this.raw) === STATIC_STORAGE;
  }

  /** Whether the two begin at the same token, even inside the expansion of a macro. */
  startsWith(other: Cursor): boolean {
    const [own, others] = [this, other].map(({ raw }) => api().clang_getCursorExtent(raw));
    return own.start === others.start;
  }

  get isThreadLocal(): boolean {
    return api().clang_getCursorTLSKind(this.raw) !== 0;
  }

  /** The type that a typedef stands for. */
  get underlyingType(): ClangType {
    return new ClangType(api().clang_getTypedefDeclUnderlyingType(this.raw));
  }

  /** The integer type that an enum is stored as. */
  get integerType(): ClangType {
    return new ClangType(api().clang_getEnumDeclIntegerType(this.raw));
  }

  /** An enumerator's value, sign-extended even if its type is unsigned. */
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

  /** Evaluates a constant expression. An integer is returned as a sign-extended bigint. */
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

const ARRAYS: readonly number[] = [
  TypeKind.array,
  TypeKind.incompleteArray,
  TypeKind.variableArray,
];

/** A type as the header wrote it, with its typedefs unresolved. */
export class ClangType {
  readonly raw: RawType;
  readonly kind: number;
  #canonical: ClangType | undefined;

  constructor(raw: RawType) {
    this.raw = raw;
    this.kind = raw.kind;
  }

  /** The type with every typedef resolved. */
  get canonical(): ClangType {
    return this.#canonical ??= new ClangType(api().clang_getCanonicalType(this.raw));
  }

  /** The type as C source. For an unnamed type, clang includes the path of its file. */
  get spelling(): string {
    return takeString(api().clang_getTypeSpelling(this.raw));
  }

  get declaration(): Cursor {
    return new Cursor(api().clang_getTypeDeclaration(this.raw));
  }

  /** The type without the "elaborated" wrapper, which newer clangs also put around typedefs. */
  get unwrapped(): ClangType {
    if (this.kind !== TypeKind.elaborated) return this;
    return new ClangType(api().clang_Type_getNamedType(this.raw));
  }

  get isConst(): boolean {
    return api().clang_isConstQualifiedType(this.canonical.raw) !== 0;
  }

  get isVolatile(): boolean {
    return api().clang_isVolatileQualifiedType(this.canonical.raw) !== 0;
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

  /** The size in bytes, which is negative if the type is incomplete. */
  get size(): number {
    return Number(api().clang_Type_getSizeOf(this.raw));
  }

  get align(): number {
    return Number(api().clang_Type_getAlignOf(this.raw));
  }

  /** Whether the type is qualified with an address space, as by `__seg_gs` or `__ptr32`. */
  get hasAddressSpace(): boolean {
    return api().clang_getAddressSpace(this.canonical.raw) !== 0;
  }

  /** The `T` of an `_Atomic(T)`. */
  get valueType(): ClangType {
    return new ClangType(api().clang_Type_getValueType(this.raw));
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

  /** The parameter types as they are written, so an array has not yet decayed to a pointer. */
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
