import { type Decoder, decoderOf } from "../convert/decode.ts";
import { encoderOf } from "../convert/encode.ts";
import { Handle, POINTEE } from "../convert/pointer.ts";
import { within } from "../convert/refusal.ts";
import { scratch } from "../convert/scratch.ts";
import { allocateBlock } from "../convert/slab.ts";
import { hostTarget } from "../host.ts";
import type { CheckedType, Input } from "../signature/infer.ts";
import type { RefOf } from "../signature/pointer_types.ts";
import { toCType } from "../signature/registry.ts";
import { type CType, isPointer } from "../types/ctype.ts";
import { layoutOf } from "../types/layout.ts";
import type { MemberPath, Pointer, TypeSpec } from "../types/values.ts";
import { readAt, writeAt } from "./access.ts";
import { locate } from "./measure.ts";
import { nativeViews } from "./place.ts";
import { view } from "./raw.ts";

class Cell extends Handle {
  override readonly [POINTEE]: { readonly type: CType; readonly size: number };
  readonly #view: DataView;
  readonly #offset: number;
  readonly #address: number;
  readonly #decode: Decoder;

  constructor(type: CType) {
    const { size, align } = layoutOf(type, hostTarget());
    const { view, base, offset } = allocateBlock(size, align);
    super(base + offset);
    this[POINTEE] = { type, size };
    this.#view = view;
    this.#offset = offset;
    this.#address = base + offset;
    this.#decode = decoderOf(type, hostTarget());
  }

  get value(): unknown {
    return this.#decode(this.#view, this.#offset);
  }

  set value(value: unknown) {
    const { type } = this[POINTEE];
    if (type.kind !== "scalar" || isPointer(type)) {
      this.set([], value);
      return;
    }
    // One number is checked before it is stored and points at nothing, so it can go straight in.
    try {
      encoderOf(type, hostTarget())(this.#view, this.#offset, value, scratch());
    } catch (error) {
      throw within(error, { root: "value" });
    }
  }

  get pointer(): Pointer {
    return BigInt(this.#address);
  }

  get bytes(): Uint8Array {
    // Not the block's own buffer: other cells share that, and a transfer would take it from them.
    const bytes = view(this.pointer, this[POINTEE].size);
    nativeViews.set(bytes.buffer, this);
    return bytes;
  }

  get(path: MemberPath): unknown {
    return readAt(this, locate(this[POINTEE].type, path), 0);
  }

  set(path: MemberPath, value: unknown): void {
    writeAt(this, locate(this[POINTEE].type, path), value, 0);
  }
}

/**
 * Makes a cell that passes as `p`, for an out-parameter or a struct by pointer. Without an initial
 * value it is all zeros. Strings and buffers stored in it live as long as it does.
 *
 * ```ts
 * import { call, find, load, ref } from "tsdc";
 *
 * const exponent = ref("i");
 * call(find(load("m"), "frexp"), "dp)d", 8, exponent); // => 0.5
 * exponent.value; // => 4
 * ```
 */
export function ref<const T extends TypeSpec>(
  type: CheckedType<T>,
  initial?: NoInfer<Input<T>>,
): RefOf<T>;
export function ref(type: unknown, initial?: unknown): unknown {
  const cell = new Cell(toCType("type", type));
  if (initial !== undefined) cell.value = initial;
  return cell;
}
