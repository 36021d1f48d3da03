/**
 * Parses initialisers. libclang shows a brace list only as it was written, so C's rules for
 * designators and for omitted braces (C11 6.7.9) are applied here.
 */
import type { Cursor } from "../../clang/ast.ts";
import { CursorKind, isExpressionKind } from "../../clang/kinds.ts";
import { Unsupported } from "../../read/context.ts";
import {
  addressOfObject,
  assign,
  bitsOf,
  convert,
  copyObject,
  memory,
  offset,
  primitive,
} from "../build.ts";
import { type BitRange, type Expression, isAggregateType, type ValueType, VOID } from "../tree.ts";
import type { Parser } from "./parser.ts";
import { unknownSyntax } from "./tokens.ts";
import { fieldPath } from "./value_types.ts";

/** A member or element, at any depth, of the object that is being initialised. */
interface Subobject {
  readonly type: ValueType;
  readonly offset: number;
  readonly bits?: BitRange;
}

/** A subobject that is given a value. All others are zero. */
export interface InitialValue extends Subobject {
  readonly value: Expression;
}

/** One step on the path to the current subobject: an aggregate, and a position in it. */
interface Level {
  readonly aggregate: Subobject;
  index: number;
}

function subobjectAt({ aggregate: { type, offset }, index }: Level): Subobject | undefined {
  if (type.kind === "array") {
    const { element, length } = type;
    return index < length ? { type: element, offset: offset + index * element.size } : undefined;
  }
  // Braces may also stand around a scalar.
  if (type.kind !== "struct" && type.kind !== "union") {
    return index === 0 ? { type, offset } : undefined;
  }
  const field = type.fields[index];
  return field && { ...field, offset: offset + field.offset };
}

/** Returns the bytes of a string literal or another static array. */
function staticBytes(value: Expression): string | undefined {
  const isStatic = value.kind === "memory" && value.address.kind === "primitive" &&
    value.address.name === "$c.literal";
  return isStatic ? value.address.args[0] as string : undefined;
}

class InitializerParser {
  values: InitialValue[] = [];
  readonly #body: Parser;
  /** For each union that has been entered, by its offset and type, the member that was chosen. */
  readonly #chosen: Level[] = [];

  constructor(body: Parser) {
    this.#body = body;
  }

  /** Parses a brace list or an expression that initialises the whole of `object`. */
  whole(cursor: Cursor, object: Subobject): void {
    // clang puts another node around a list that makes a temporary, as `{ f().x }` does.
    const inner = cursor.kind === CursorKind.unexposedExpression && cursor.children[0] || cursor;
    if (inner.kind === CursorKind.list) this.#list(inner, object);
    else this.#store(object, this.#body.expressions.stored(cursor));
  }

  #store(object: Subobject, value: Expression): void {
    if (object.type.kind === "array" && staticBytes(value) === undefined) {
      throw new Unsupported("uses the type of an array parameter");
    }
    if (object.type.kind === "array" && object.type.length === 0) {
      throw new Unsupported("initialises a flexible array");
    }
    if (isAggregateType(object.type)) this.#forget(object);
    else value = convert(value.kind === "memory" && value.known || value, object.type);
    this.values.push({ ...object, value });
  }

  /** A later initialiser replaces all that earlier ones stored in the same subobject. */
  #forget({ offset, type }: Subobject): void {
    this.values = this.values.filter((each) =>
      each.offset < offset || each.offset >= offset + type.size
    );
  }

  #list(cursor: Cursor, object: Subobject): void {
    const { tokens } = this.#body;
    if (isAggregateType(object.type)) this.#forget(object);
    let path: Level[] = [{ aggregate: object, index: 0 }];
    tokens.expect("{");
    cursor.children.forEach((item, position) => {
      if (position > 0) tokens.expect(",");
      if (tokens.next === "." || tokens.next === "[") {
        path = this.#designators(item, object);
        item = item.children.at(-1)!;
      }
      this.#item(item, path, position === 0);
      // Move to the next subobject, leaving each aggregate that is complete.
      for (let level = path.at(-1)!;; level = path.at(-1)!) {
        level.index = level.aggregate.type.kind === "union" ? Infinity : level.index + 1;
        if (path.length === 1 || subobjectAt(level)) break;
        path.pop();
      }
    });
    tokens.expect("}");
  }

  #item(cursor: Cursor, path: Level[], isFirst: boolean): void {
    const current = (): Subobject => {
      const level = path.at(-1)!;
      const found = subobjectAt(level);
      if (!found) throw new Unsupported("has more initialisers than members");
      // Braces around a scalar must not lose its bit range.
      return isAggregateType(level.aggregate.type) ? found : level.aggregate;
    };
    if (cursor.kind === CursorKind.list) {
      path.forEach((level) => this.#enter(level));
      return this.#list(cursor, current());
    }
    const value = this.#body.expressions.stored(cursor);
    const isTextFor = ({ type }: Subobject): boolean =>
      type.kind === "array" && type.element.kind === "integer" && value.type.kind === "array";
    // This is `char text[] = { "text" }`.
    if (isFirst && isTextFor(path[0].aggregate)) return this.#store(path[0].aggregate, value);
    for (let object = current(); isAggregateType(object.type); object = current()) {
      if (object.type === value.type || isTextFor(object)) break;
      path.push({ aggregate: object, index: 0 });
    }
    path.forEach((level) => this.#enter(level));
    this.#store(current(), value);
  }

  /** Choosing another member of a union discards what the earlier member was given. */
  #enter({ aggregate, index }: Level): void {
    if (aggregate.type.kind !== "union") return;
    const earlier = this.#chosen.findLast((level) =>
      level.aggregate.offset === aggregate.offset && level.aggregate.type === aggregate.type
    );
    if (earlier && earlier.index !== index) this.#forget(aggregate);
    this.#chosen.push({ aggregate, index });
  }

  #designators(cursor: Cursor, object: Subobject): Level[] {
    const { tokens } = this.#body;
    const indexes = cursor.children.filter(({ kind }) => isExpressionKind(kind));
    const path: Level[] = [];
    const descend = (index: number): void => {
      path.push({ aggregate: object, index });
      const next = subobjectAt(path.at(-1)!);
      if (!next) throw unknownSyntax();
      object = next;
    };
    while (!tokens.accept("=")) {
      if (tokens.accept(".")) {
        const fields = fieldPath(object.type, tokens.take());
        if (!fields) throw unknownSyntax();
        for (const field of fields) {
          descend("fields" in object.type ? object.type.fields.indexOf(field) : -1);
        }
      } else if (tokens.takeGroup("[").includes("...")) {
        throw new Unsupported("initialises a range of elements");
      } else descend(Number(indexes.shift()?.evaluate()));
    }
    return path;
  }
}

export function parseInitializer(
  body: Parser,
  cursor: Cursor,
  type: ValueType,
): InitialValue[] {
  if (type.kind === "unsupported") throw new Unsupported(type.reason);
  const parser = new InitializerParser(body);
  parser.whole(cursor, { type, offset: 0 });
  return parser.values;
}

/** Returns the stores that give an object in memory its initial values. */
export function initializeObject(
  object: Expression,
  values: readonly InitialValue[],
): Expression[] {
  const address = addressOfObject(object);
  const covered = new Set<number>();
  const stores = values.map(({ type, offset: start, bits, value }) => {
    const at = offset(address, start);
    // The array may be longer than the string, or too short for its NUL.
    const size = type.kind === "array"
      ? Math.min(type.size, staticBytes(value)!.length)
      : type.size;
    for (let byte = start; !bits && byte < start + size; byte++) covered.add(byte);
    return type.kind === "array"
      ? copyObject(at, addressOfObject(value), size)
      : assign(memory(type, at, "plain", bits), value);
  });
  const { size } = object.type;
  return covered.size === size ? stores : [primitive(VOID, "$c.clear", address, size), ...stores];
}

/** Returns an object's bytes, one to a character, if all of its initial values are numbers. */
export function constantBytes(
  type: ValueType,
  values: readonly InitialValue[],
): string | undefined {
  const bytes = new Uint8Array(type.size);
  for (const { type, offset, bits, value } of values) {
    const text = type.kind === "array" ? staticBytes(value)!.slice(0, type.size) : undefined;
    if (text !== undefined) {
      bytes.set(Uint8Array.from(text, (byte) => byte.charCodeAt(0)), offset);
      continue;
    }
    if (value.kind !== "constant") return undefined;
    const pattern = bitsOf(value);
    const { start, width } = bits ?? { start: 0, width: type.size * 8 };
    const mask = (1n << BigInt(width)) - 1n << BigInt(start);
    for (let index = 0; index * 8 < start + width; index++) {
      const byteOf = (whole: bigint): number => Number(whole >> BigInt(index * 8) & 0xFFn);
      bytes[offset + index] &= ~byteOf(mask);
      bytes[offset + index] |= byteOf(pattern << BigInt(start) & mask);
    }
  }
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
}
