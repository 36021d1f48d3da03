/**
 * Structs and unions. One with a name is read only when its layout is needed, or at the end, so that
 * records may point at each other. One that cannot be expressed becomes opaque.
 */
import type { Cursor } from "../clang/cursor.ts";
import { CursorKind } from "../clang/kinds.ts";
import type { ClangType } from "../clang/type.ts";
import type { Layouts } from "../layouts.ts";
import { type CType, type Member, type RecordType, resolve } from "../model.ts";
import { attempt, Inexpressible } from "./scope.ts";
import type { Tag } from "./tags.ts";
import type { Types } from "./types.ts";

/** A record needs its own layout: it points at a function that takes it by value. */
class Cycle extends Inexpressible {}

/** libclang does not say what `alignas` asks for, so this is the most that the offset allows. */
function askedAlignment(field: Cursor, record: ClangType): number {
  const offset = field.bitOffset / 8;
  return offset === 0 ? record.align : Math.min(offset & -offset, record.align);
}

/** The alignment that a member's attributes or its typedef's give it in place of its type's. */
function ownAlignment(field: Cursor, record: ClangType): number | undefined {
  const { children, type } = field;
  const has = (attribute: number): boolean => children.some(({ kind }) => kind === attribute);
  let { align } = type;
  if (has(CursorKind.packedAttribute)) align = 1;
  if (has(CursorKind.alignedAttribute)) align = askedAlignment(field, record);
  return align === type.canonical.align ? undefined : align;
}

export class Records {
  readonly types: Types;
  readonly layouts: Layouts;
  readonly #met = new Set<string>();
  readonly #waiting = new Map<string, { declaration: Cursor; tag: Tag }>();

  constructor(types: Types, layouts: Layouts) {
    this.types = types;
    this.layouts = layouts;
  }

  read(declaration: Cursor): CType {
    const tag = this.types.tags.of(declaration);
    if (!tag) return this.#body(declaration, declaration.type);
    if (!this.#met.has(tag.name)) this.#waiting.set(tag.name, { declaration, tag });
    this.#met.add(tag.name);
    return { kind: "named", name: tag.name };
  }

  /** Gives the type back, once its layout is known. */
  complete(type: CType): CType {
    const found = resolve(type, this.types.scope.declarations);
    if (found.kind === "opaque") throw new Inexpressible(`needs the layout of ${found.name}`);
    if (found.kind !== "named") return type;
    if (!this.#waiting.has(found.name)) throw new Cycle(`is part of ${found.name}`);
    this.#declare(found.name);
    return this.complete(type);
  }

  declareWaiting(): void {
    for (const name of this.#waiting.keys()) this.#declare(name);
  }

  #declare(name: string): void {
    const { scope } = this.types;
    const waiting = this.#waiting.get(name)!;
    const { declaration, declaration: { definition }, tag: { typedef, spelling } } = waiting;
    this.#waiting.delete(name);
    const body = definition && attempt(() => this.#body(definition, (typedef ?? definition).type));
    if (body instanceof Cycle) {
      this.#waiting.set(name, waiting);
      throw body;
    }
    if (body instanceof Inexpressible) scope.omit(name, `${body.message}; it is opaque instead`);
    const type: CType = !body || body instanceof Inexpressible ? { kind: "opaque", name } : body;
    scope.declare(name, definition ?? typedef ?? declaration, { kind: "type", type, spelling });
  }

  /** `whole` is the record's type, or a typedef of it, which may have another alignment. */
  #body(definition: Cursor, whole: ClangType): RecordType {
    const { type } = definition;
    const { fields } = type;
    const record: RecordType = {
      kind: definition.kind === CursorKind.union ? "union" : "struct",
      members: fields.map((field) => this.#member(field, definition)),
    };
    const bitOffsets = fields.map(({ bitOffset }) => bitOffset);
    const fitted = this.layouts.fit(record, { size: whole.size, align: whole.align, bitOffsets });
    if (fitted) return fitted;
    throw new Inexpressible("has a layout that tsdc cannot reproduce");
  }

  #member(field: Cursor, record: Cursor): Member {
    const { type, bitWidth: bits } = field;
    const { scope } = this.types;
    const align = bits === undefined ? ownAlignment(field, record.type) : undefined;
    const { declaration } = type.canonical;
    // Clang gives an anonymous member a name in some versions and none in others.
    if (declaration.isAnonymousMember || field.name === "" && bits === undefined) {
      return { type: this.#body(declaration.definition!, type), align };
    }
    const stored = this.types.stored(type);
    return {
      name: field.name || undefined,
      type: bits === undefined ? stored : resolve(stored, scope.declarations),
      bits,
      align,
      comment: scope.commentOn(field, record),
    };
  }
}
