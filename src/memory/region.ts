import type { Word } from "../../runtimes/runtime.ts";
import { type Handle, WORD } from "../convert/pointer.ts";

/** Memory that is read and written in place. */
export class Region {
  readonly address: bigint;
  readonly beneath: object | null;
  readonly end: number | undefined;
  /** Private, since printing a view of unmapped memory would crash. */
  readonly #view: DataView;

  /**
   * `address` is that of the view's first byte. `beneath` is the buffer or handle that has the
   * memory, and `end` is the offset at which that ends, if it is known.
   */
  constructor(
    view: DataView,
    address: bigint,
    beneath: object | null = null,
    end?: number,
  ) {
    this.address = address;
    this.beneath = beneath;
    this.end = end;
    this.#view = view;
  }

  get view(): DataView {
    return this.#view;
  }

  /** Undefined once the memory is gone. */
  wordAt(offset: number): Word | undefined {
    try {
      // This throws for a buffer that was detached or has shrunk.
      this.view.byteLength;
    } catch {
      return undefined;
    }
    return BigInt.asUintN(64, this.address + BigInt(offset));
  }
}

/** The memory of a handle that can be disposed. */
export class GuardedRegion extends Region {
  override get view(): DataView {
    if ((this.beneath as Handle)[WORD] !== undefined) return super.view;
    throw new TypeError("the pointer beneath this overlay was disposed or given up");
  }
}
