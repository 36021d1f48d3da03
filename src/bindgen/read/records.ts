/**
 * Reads structs and unions. A named one is read only when its layout is needed, or at the end, so
 * that records may point at each other. One that tsdc cannot express becomes opaque.
 */
import type { ClangType, Cursor } from "../clang/ast.ts";
import { CursorKind } from "../clang/kinds.ts";
import type { LayoutChecker } from "../layouts.ts";
import { type ModelMember, type ModelRecord, type ModelType, resolve } from "../model.ts";
import { countedBy } from "./attributes.ts";
import { attempt, BIG_ENDIAN, type ReadContext, Unsupported } from "./context.ts";
import type { TagNames, Tags } from "./tags.ts";

/** Thrown when a record needs its own layout: it points at a function that takes it by value. */
class Cycle extends Unsupported {}

/** libclang hides the operand of `alignas`, so this returns the most that the offset allows. */
function askedAlignment(field: Cursor, record: ClangType): number {
  const offset = field.bitOffset / 8;
  return offset === 0 ? record.align : Math.min(offset & -offset, record.align);
}

/** Returns a member's alignment, as its type and attributes give it. */
function alignmentOf(field: Cursor, record: ClangType): number {
  const { children, type } = field;
  const has = (attribute: number): boolean => children.some(({ kind }) => kind === attribute);
  let { align } = type;
  if (has(CursorKind.packedAttribute)) align = 1;
  if (has(CursorKind.alignedAttribute)) align = askedAlignment(field, record);
  return align;
}

/** What reading a record needs from the reader of all other types. */
interface MemberTypes {
  readonly context: ReadContext;
  readonly tags: Tags;
  stored(type: ClangType, declaration?: Cursor): ModelType;
}

export class RecordReader {
  readonly types: MemberTypes;
  readonly layouts: LayoutChecker;
  readonly #met = new Set<string>();
  readonly #waiting = new Map<string, { declaration: Cursor; tag: TagNames }>();

  constructor(types: MemberTypes, layouts: LayoutChecker) {
    this.types = types;
    this.layouts = layouts;
  }

  read(declaration: Cursor): ModelType {
    const tag = this.types.tags.of(declaration);
    if (!tag) return this.#body(declaration);
    if (!this.#met.has(tag.name)) this.#waiting.set(tag.name, { declaration, tag });
    this.#met.add(tag.name);
    return { kind: "named", name: tag.name };
  }

  /** Reads the type's layout if that has not been done yet, and returns the type. */
  complete(type: ModelType): ModelType {
    const found = resolve(type, this.types.context.declarations);
    if (found.kind === "opaque") throw new Unsupported(`needs the layout of ${found.name}`);
    if (found.kind !== "named") return type;
    if (!this.#waiting.has(found.name)) throw new Cycle(`is part of ${found.name}`);
    this.#declare(found.name);
    return this.complete(type);
  }

  declareWaiting(): void {
    for (const name of this.#waiting.keys()) this.#declare(name);
  }

  #declare(name: string): void {
    const { context } = this.types;
    const waiting = this.#waiting.get(name)!;
    const { declaration, declaration: { definition }, tag: { typedef, spelling, cName } } = waiting;
    this.#waiting.delete(name);
    const body = definition && attempt(() => {
      if (typedef) context.checkAttributesAreKnown(typedef);
      return this.#body(definition);
    });
    if (body instanceof Cycle) {
      this.#waiting.set(name, waiting);
      throw body;
    }
    if (body instanceof Unsupported) context.omit(name, `${body.message}; it is opaque instead`);
    const type: ModelType = !body || body instanceof Unsupported
      ? { kind: "opaque", name: cName }
      : { ...body, name: cName };
    const isRealigned = type.kind !== "opaque" && typedef &&
      typedef.type.align !== declaration.type.align;
    const align = isRealigned ? typedef.type.align : undefined;
    context.declare(name, definition ?? typedef ?? declaration, {
      kind: "type",
      type,
      spelling,
      align,
    });
  }

  #body(definition: Cursor): ModelRecord {
    this.types.context.checkAttributesAreKnown(definition);
    if (this.types.context.isBigEndian(definition)) throw new Unsupported(BIG_ENDIAN);
    const { type } = definition;
    const { fields } = type;
    const record: ModelRecord = {
      kind: definition.kind === CursorKind.union ? "union" : "struct",
      members: fields.map((field) => this.#member(field, definition)),
    };
    const bitOffsets = fields.map(({ bitOffset }) => bitOffset);
    const fitted = this.layouts.fit(record, { size: type.size, align: type.align, bitOffsets });
    if (fitted) return fitted;
    throw new Unsupported("has a layout that tsdc cannot reproduce");
  }

  #member(field: Cursor, record: Cursor): ModelMember {
    const { type, bitWidth: bits } = field;
    const { context } = this.types;
    const alignFor = (found: ModelType): number | undefined => {
      const align = bits === undefined ? alignmentOf(field, record.type) : undefined;
      return align === this.layouts.alignOf(found) ? undefined : align;
    };
    const { declaration } = type.canonical;
    // Clang gives an anonymous member a name in some versions and none in others.
    if (declaration.isAnonymousMember || field.name === "" && bits === undefined) {
      const body = this.#body(declaration.definition!);
      return { type: body, align: alignFor(body) };
    }
    const stored = this.types.stored(type, field);
    const count = countedBy(type);
    return {
      name: field.name || undefined,
      type: bits === undefined ? stored : resolve(stored, context.declarations),
      bits,
      align: alignFor(stored),
      length: count === undefined ? undefined : { count },
      comment: context.commentOn(field, record),
    };
  }
}
