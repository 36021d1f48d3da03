import { readsBeyondItself, sameType } from "../types/compare.ts";
import type { Aggregate } from "../types/ctype.ts";
import type { PlacedMember } from "../types/layout.ts";
import { bytesOf, copyBytes } from "./bytes.ts";
import type { Decoder } from "./decode.ts";
import { Refusal } from "./refusal.ts";
import { allocateBlock, type Block } from "./slab.ts";

const BYTES = Symbol("bytes");

/** A union that came from C: a copy of its bytes, which each member's getter reads in its own way. */
export class UnionValue {
  readonly #type: Aggregate;
  readonly #block: Block;
  /** The one own property, so that deep comparisons tell unions apart. */
  readonly [BYTES]: Uint8Array;

  constructor(type: Aggregate, block: Block, size: number) {
    this[BYTES] = bytesOf(block.view, block.offset, size);
    this.#type = type;
    this.#block = block;
  }

  /** Stores a union from C with its bytes intact, and says whether `value` was one. */
  static store(
    type: Aggregate,
    size: number,
    view: DataView,
    offset: number,
    value: object,
  ): boolean {
    if (!(#block in value)) return false;
    if (!sameType(type, value.#type)) {
      throw new Refusal(TypeError, "expected a union of this type, got one of another");
    }
    copyBytes(view, offset, value.#block.view, value.#block.offset, size);
    return true;
  }

  static decoder(
    type: Aggregate,
    size: number,
    members: readonly PlacedMember[],
    decoderOf: (member: PlacedMember) => Decoder,
  ): Decoder {
    const Union = class extends UnionValue {};
    // Reading a string from a union that holds something else would follow a wild pointer.
    const safe = members.filter((member) => !readsBeyondItself(member.type));
    function snapshot(this: Record<string, unknown>): object {
      return Object.fromEntries(safe.map(({ name }) => [name, this[name]]));
    }
    for (const key of ["toJSON", Symbol.for("nodejs.util.inspect.custom")]) {
      Object.defineProperty(Union.prototype, key, { value: snapshot, configurable: true });
    }
    for (const member of members) {
      let decode: Decoder | undefined;
      Object.defineProperty(Union.prototype, member.name, {
        get(this: UnionValue): unknown {
          return (decode ??= decoderOf(member))(this.#block.view, this.#block.offset);
        },
      });
    }
    return (view, offset) => {
      const block = allocateBlock(size, 1);
      copyBytes(block.view, block.offset, view, offset, size);
      return new Union(type, block, size);
    };
  }
}
