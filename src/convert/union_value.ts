/** A union that came from C: a copy of its bytes, which each member's getter reads in its own way. */
import { INSPECT } from "../inspect.ts";
import { readsBeyondItself, sameType } from "../types/compare.ts";
import type { Aggregate } from "../types/ctype.ts";
import type { PlacedMember } from "../types/layout.ts";
import { bytesOf, copyBytes } from "./bytes.ts";
import type { Decoder } from "./decode.ts";
import { Refusal } from "./refusal.ts";
import { allocateBlock, type Block } from "./slab.ts";

const BYTES = Symbol("bytes");

/** An anonymous union's bytes, which the value of the struct around it holds. */
interface Saved {
  readonly type: Aggregate;
  readonly block: Block;
}

const embedded = new WeakMap<object, Map<string | number, Saved>>();

function save(view: DataView, offset: number, size: number): Block {
  const block = allocateBlock(size, 1);
  copyBytes(block.view, block.offset, view, offset, size);
  return block;
}

function snapshot(this: object): object {
  return Object.fromEntries(Object.entries(this));
}

/**
 * Gives an object a getter for each member. A member that reads beyond itself is not listed, since
 * reading a string from a union that holds something else would follow a wild pointer.
 */
function getterDefiner(
  fields: readonly PlacedMember[],
  decoderOf: (member: PlacedMember) => Decoder,
  blockOf: (value: object) => Block,
): (value: object) => void {
  const properties = fields.map((field): PropertyDescriptor => {
    let decode: Decoder | undefined;
    return {
      enumerable: !readsBeyondItself(field.type),
      get(this: object): unknown {
        const { view, offset } = blockOf(this);
        return (decode ??= decoderOf(field))(view, offset);
      },
    };
  });
  return (value) => {
    for (let index = 0; index < fields.length; index++) {
      Object.defineProperty(value, fields[index].name, properties[index]);
    }
  };
}

export class UnionValue {
  readonly #type: Aggregate;
  readonly #block: Block;

  constructor(type: Aggregate, block: Block) {
    this.#type = type;
    this.#block = block;
  }

  toJSON(): object {
    return snapshot.call(this);
  }

  [INSPECT](): object {
    return snapshot.call(this);
  }

  /** Stores a union from C with its bytes intact, and says whether `value` was one. */
  static store(type: Aggregate, size: number, view: DataView, at: number, value: object): boolean {
    if (!(#block in value)) return false;
    if (!sameType(type, value.#type)) {
      throw new Refusal(TypeError, "expected a union of this type, got one of another");
    }
    copyBytes(view, at, value.#block.view, value.#block.offset, size);
    return true;
  }

  static decoder(
    type: Aggregate,
    size: number,
    fields: readonly PlacedMember[],
    decoderOf: (member: PlacedMember) => Decoder,
  ): Decoder {
    const defineGetters = getterDefiner(fields, decoderOf, (value) => (value as UnionValue).#block);
    const listsNothing = fields.every((field) => readsBeyondItself(field.type));
    return (view, offset) => {
      const block = save(view, offset, size);
      const value = new UnionValue(type, block);
      defineGetters(value);
      // Otherwise a deep comparison could not tell two of them apart.
      if (listsNothing) Object.assign(value, { [BYTES]: bytesOf(block.view, block.offset, size) });
      return value;
    };
  }
}

/** Makes an anonymous union's members those of a struct's value. They keep their bytes, read-only. */
export function unionEmbedder(
  type: Aggregate,
  size: number,
  fields: readonly PlacedMember[],
  decoderOf: (member: PlacedMember) => Decoder,
): (value: object, view: DataView, offset: number) => void {
  const key = fields[0].name;
  const blockOf = (value: object): Block => embedded.get(value)!.get(key)!.block;
  const defineGetters = getterDefiner(fields, decoderOf, blockOf);
  return (value, view, offset) => {
    if (!embedded.has(value)) {
      embedded.set(Object.defineProperty(value, INSPECT, { value: snapshot }), new Map());
    }
    embedded.get(value)!.set(key, { type, block: save(view, offset, size) });
    defineGetters(value);
  };
}

/** `UnionValue.store` for the anonymous union whose first member is `key`. */
export function storeEmbedded(
  type: Aggregate,
  key: string | number,
  size: number,
  view: DataView,
  offset: number,
  value: object,
): boolean {
  const saved = embedded.get(value)?.get(key);
  if (!saved || !sameType(type, saved.type)) return false;
  copyBytes(view, offset, saved.block.view, saved.block.offset, size);
  return true;
}
