import type { Target } from "../target.ts";
import { type BitField, isSigned } from "../types/ctype.ts";
import { bitFieldSpan } from "../types/layout.ts";
import { givesBigint, toInteger } from "./integer.ts";

/** The widest field that, at any bit of its first byte, fits in JS's 32-bit operators. */
const NARROW_WIDTH = 24;

/** Reads and writes one bit-field, touching only the bytes that hold it. */
export class BitFieldCodec {
  readonly field: BitField;
  readonly bit: number;
  readonly target: Target;
  readonly size: number;
  readonly #signed: boolean;

  constructor(field: BitField, bit: number, target: Target) {
    this.field = field;
    this.bit = bit;
    this.target = target;
    this.size = bitFieldSpan(bit, field.width);
    this.#signed = isSigned(field.base);
  }

  /** Up to `NARROW_WIDTH` bits, from bit `start` of the field. */
  #get(view: DataView, offset: number, start: number, width: number): number {
    const first = offset + start / 8;
    let bits = 0;
    for (let index = 0; index < bitFieldSpan(this.bit, width); index++) {
      bits |= view.getUint8(first + index) << index * 8;
    }
    return bits >>> this.bit & (1 << width) - 1;
  }

  #set(view: DataView, offset: number, start: number, width: number, value: number): void {
    const first = offset + start / 8;
    const mask = (1 << width) - 1 << this.bit;
    for (let index = 0; index < bitFieldSpan(this.bit, width); index++) {
      const kept = view.getUint8(first + index) & ~(mask >>> index * 8);
      view.setUint8(first + index, kept | (value << this.bit & mask) >>> index * 8);
    }
  }

  /** The value as a small number, if it plainly fits. */
  #narrow(value: unknown): number | undefined {
    const unused = 32 - this.field.width;
    if (typeof value !== "number" || this.field.width > NARROW_WIDTH) return undefined;
    const wrapped = this.#signed ? value << unused >> unused : value << unused >>> unused;
    return wrapped === value ? wrapped : undefined;
  }

  encode(view: DataView, offset: number, value: unknown): void {
    const { width } = this.field;
    const narrow = this.#narrow(value);
    if (narrow !== undefined) return this.#set(view, offset, 0, width, narrow);
    const integer = toInteger(this.field, this.target, value);
    for (let start = 0; start < width; start += NARROW_WIDTH) {
      const part = Number(BigInt.asUintN(NARROW_WIDTH, integer >> BigInt(start)));
      this.#set(view, offset, start, Math.min(NARROW_WIDTH, width - start), part);
    }
  }

  decode(view: DataView, offset: number): number | bigint | boolean {
    const { width, base } = this.field;
    if (width <= NARROW_WIDTH && !givesBigint(base)) {
      const bits = this.#get(view, offset, 0, width);
      if (base.code === "B") return bits !== 0;
      return this.#signed ? bits << 32 - width >> 32 - width : bits;
    }
    let bits = 0n;
    for (let start = 0; start < width; start += NARROW_WIDTH) {
      const part = this.#get(view, offset, start, Math.min(NARROW_WIDTH, width - start));
      bits |= BigInt(part) << BigInt(start);
    }
    const integer = this.#signed ? BigInt.asIntN(width, bits) : bits;
    return givesBigint(base) ? integer : Number(integer);
  }
}
