/** A place in the code that jumps can name before it is reached. */
export interface Label {
  offset?: number;
  /** The length of the routine that starts here, if one does. */
  size?: number;
  /** The routine that the unwinder calls when an exception reaches the one that starts here. */
  personality?: Label;
}

/** Collects little-endian machine code, and fills in jumps at the end. */
export class CodeBuffer {
  readonly #bytes: number[] = [];
  readonly #fixups: { at: number; label: Label; encode(distance: number): number }[] = [];

  get length(): number {
    return this.#bytes.length;
  }

  /**
   * Emits the low eight bits of each value. Pass several at once: a few hundred calls start V8's
   * optimiser, which adds two milliseconds to a first call.
   */
  bytes(...values: number[]): void {
    this.#bytes.push(...values);
  }

  word(value: number): void {
    this.#bytes.push(value, value >> 8, value >> 16, value >> 24);
  }

  /** Emits a 32-bit word that `encode` computes from the label's distance from that word. */
  wordFor(label: Label, encode: (distance: number) => number): void {
    this.#fixups.push({ at: this.length, label, encode });
    this.word(0);
  }

  place(label: Label = {}): Label {
    label.offset = this.length;
    return label;
  }

  align(alignment: number, filler: number): void {
    while (this.#bytes.length % alignment !== 0) this.#bytes.push(filler);
  }

  finish(): Uint8Array {
    const code = new Uint8Array(this.#bytes);
    const view = new DataView(code.buffer);
    for (const { at, label, encode } of this.#fixups) {
      if (label.offset === undefined) throw new Error("a jump's label was never placed");
      view.setInt32(at, encode(label.offset - at), true);
    }
    return code;
  }
}
