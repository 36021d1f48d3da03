/** What is known about one `Ref`, string or copy that C can reach, and how a report describes it. */
import type { Block } from "../../convert/slab.ts";
import { plural } from "../../plural.ts";
import type { CType } from "../../types/ctype.ts";
import { spell } from "../../types/spell.ts";
import type { JsStack } from "../js_stack.ts";
import { section } from "../output.ts";
import type { ActiveCall } from "./active_call.ts";

/** The least number of bytes of the pattern before a value. */
export const PADDING = 16;
const PATTERN = 0xfd;
const SHOWN_STRING_BYTES = 40;
/** C usually keeps a pointer in one of the first calls that it is passed to. */
const REMEMBERED_CALLS = 4;

/** A `Ref`'s type, the start of a string's bytes, or undefined for a copied list or struct. */
export type ValueContents = CType | Uint8Array | undefined;

export function startOfString(bytes: Uint8Array): Uint8Array {
  return bytes.slice(0, Math.min(bytes.length - 1, SHOWN_STRING_BYTES));
}

/** The first lines of a report, and the stacks that follow the line about the current call. */
export interface Diagnosis {
  readonly cause: string;
  readonly sections: string;
}

export class GuardedValue {
  readonly contents: ValueContents;
  readonly size: number;
  readonly address: number;
  readonly #made: JsStack;
  /** The function that a value with a call's lifetime was made for. */
  readonly #madeFor: string | undefined;
  #passedTo: Map<string, JsStack> | undefined;
  /** The value with the pattern on both sides. It is dropped when the value's life ends. */
  #padded: Uint8Array | undefined;

  /** `after` bytes of pattern follow the value. They may be none if a guard page does. */
  constructor(
    contents: ValueContents,
    size: number,
    { view, base, offset }: Block,
    after: number,
    made: JsStack,
    madeFor: string | undefined,
  ) {
    this.contents = contents;
    this.size = size;
    this.address = base + offset;
    this.#made = made.keep();
    this.#madeFor = madeFor;
    const padded = new Uint8Array(view.buffer, offset - PADDING, PADDING + size + after);
    this.#padded = padded.fill(PATTERN, 0, PADDING).fill(PATTERN, PADDING + size);
  }

  get isAlive(): boolean {
    return this.#padded !== undefined;
  }

  end(): void {
    this.#padded = undefined;
  }

  /** Says that no report will describe this value. */
  discard(): void {
    this.#made.discard();
    for (const stack of this.#passedTo?.values() ?? []) stack.discard();
  }

  notePassed(call: ActiveCall): void {
    const calls = this.#passedTo ??= new Map();
    if (calls.size < REMEMBERED_CALLS && !calls.has(call.name)) {
      calls.set(call.name, call.stack().keep());
    }
  }

  /** Returns the address of a byte of the pattern that has been overwritten, if there is one. */
  findDamage(): number | undefined {
    const padded = this.#padded;
    for (let at = 0; padded && at < padded.length; at++) {
      if (at === PADDING) at += this.size;
      if (at < padded.length && padded[at] !== PATTERN) return this.address - PADDING + at;
    }
  }

  get #noun(): string {
    return !this.contents ? "copy" : this.contents instanceof Uint8Array ? "string" : "Ref";
  }

  #describe(): string {
    const { contents, size } = this;
    const bytes = `(${plural(size, "byte")})`;
    if (!contents) return `the copy of a list, struct or text ${bytes}`;
    if (!(contents instanceof Uint8Array)) return `a Ref of ${spell(contents)} ${bytes}`;
    const more = size - 1 > contents.length ? "..." : "";
    return `the string ${JSON.stringify(new TextDecoder().decode(contents))}${more} ${bytes}`;
  }

  #origin(): string {
    const how = this.#madeFor ? `passed to ${this.#madeFor}` : "made";
    return section(`The ${this.#noun} was ${how}`, this.#made.lines());
  }

  /** Explains an access outside the value. `verb` is what was done, such as "C wrote". */
  explainOverrun(verb: string, address: number): Diagnosis {
    const side = address < this.address ? "before the start" : "past the end";
    const cure = this.#noun === "Ref"
      ? "Give the Ref the type, or the length, that the C function expects."
      : `The ${this.#noun} has no spare room. Pass a buffer of the size that the C function expects.`;
    const where = `at offset ${address - this.address}`;
    return {
      cause: `${verb} ${side} of ${this.#describe()}, ${where}.\n${cure}`,
      sections: this.#origin(),
    };
  }

  /** Explains an access after the value's life. `isReused` says that others had its address before. */
  explainLateUse(verb: string, isReused: boolean): Diagnosis {
    const noun = this.#noun;
    const lasting = noun === "string" ? "allocString()" : "alloc() or a Ref that you keep";
    const [when, cure] = this.#madeFor
      ? [
        `after the call to ${this.#madeFor} had returned`,
        `A ${noun} lasts only for its call. If C keeps the pointer, pass memory from ${lasting}.`,
      ]
      : noun === "Ref"
      ? [
        "after it was garbage collected",
        "Keep a reference to the Ref for as long as C uses it, or use alloc().",
      ]
      : [
        "after it was replaced, or its owner was garbage collected",
        `Keep its owner for as long as C uses it, or use ${lasting}.`,
      ];
    const earlier = this.#madeFor
      ? `an earlier ${noun} for ${this.#madeFor}`
      : `an earlier ${noun}`;
    const doubt = isReused ? `\nThe address has been reused, so it may have been ${earlier}.` : "";
    const calls = [...this.#passedTo ?? []].map(([name, stack]) =>
      section(`The ${noun} was passed to ${name}`, stack.lines())
    );
    return {
      cause: `${verb} ${this.#describe()} ${when}.${doubt}\n${cure}`,
      sections: this.#origin() + calls.join(""),
    };
  }
}
