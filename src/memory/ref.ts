import { type Decoder, decoderOf } from "../convert/decode.ts";
import { encoderOf } from "../convert/encode.ts";
import { BYTES, Handle, POINTEE } from "../convert/pointer.ts";
import { converting, within } from "../convert/refusal.ts";
import { scratch } from "../convert/scratch.ts";
import { allocateBlock } from "../convert/slab.ts";
import { tailLength } from "../convert/tail_length.ts";
import { hostTarget } from "../host.ts";
import { INSPECT } from "../inspect.ts";
import type { CheckedType, Input } from "../signature/infer.ts";
import type { RefOf, Sparse } from "../signature/pointer_types.ts";
import { toCType } from "../signature/registry.ts";
import { type CType, isPointer } from "../types/ctype.ts";
import { layoutOf } from "../types/layout.ts";
import { sizeWith, tailOf } from "../types/tail.ts";
import type { MemberPath, Pointer, TypeSpec } from "../types/values.ts";
import { locate } from "./measure.ts";
import { readAt, writeAt } from "./parts.ts";
import { nativeViews } from "./place.ts";
import { view } from "./raw.ts";
import { labelled, shownContents } from "./show.ts";

class Cell extends Handle {
  override readonly [POINTEE]: {
    readonly type: CType;
    readonly size: number;
    readonly length: number;
  };
  readonly #view: DataView;
  readonly #offset: number;
  readonly #address: number;
  readonly #decode: Decoder | undefined;

  /** `length` is that of the type's flexible array. */
  constructor(type: CType, length: number) {
    const size = sizeWith(type, hostTarget(), length);
    const { view, base, offset } = allocateBlock(size, layoutOf(type, hostTarget()).align);
    super(base + offset);
    this[POINTEE] = { type, size, length };
    this.#view = view;
    this.#offset = offset;
    this.#address = base + offset;
    this.#decode = tailOf(type, hostTarget()) ? undefined : decoderOf(type, hostTarget());
  }

  get value(): unknown {
    return this.#decode ? this.#decode(this.#view, this.#offset) : this.get([]);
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

  override [BYTES](): Uint8Array {
    return this.bytes;
  }

  [INSPECT](depth: number | null): unknown {
    return labelled("Ref", { value: shownContents(this, this[POINTEE].type, depth) });
  }

  get(path: MemberPath): unknown {
    return readAt(this, locate(this[POINTEE].type, path), 0);
  }

  set(path: MemberPath, value: unknown): void {
    writeAt(this, locate(this[POINTEE].type, path), value, 0);
  }
}

function lengthFor(type: CType, initial: unknown): number {
  if (initial !== undefined) {
    return converting("value", () => tailLength(type, hostTarget(), initial));
  }
  if (type.kind !== "array" || !type.flexible) return 0;
  throw new TypeError("value: an array with no length needs a value, which gives it one");
}

/**
 * Makes a cell that passes as `p`, for an out-parameter or a struct by pointer. Without an initial
 * value it is all zeros, as are members that are left out of one. Strings and buffers stored in
 * it live as long as it does.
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
  initial?: NoInfer<Input<T> | Sparse<Input<T>>>,
): RefOf<T>;
export function ref(type: unknown, initial?: unknown): unknown {
  const contents = toCType("type", type);
  const cell = new Cell(contents, contents.kind === "scalar" ? 0 : lengthFor(contents, initial));
  if (initial === undefined) return cell;
  if (contents.kind === "scalar") cell.value = initial;
  else writeAt(cell, locate(contents, []), initial, 0, true);
  return cell;
}
