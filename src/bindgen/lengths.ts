/**
 * Finds the text and trailing arrays whose length is elsewhere, although no attribute or configuration
 * says so. A safe case is guessed, and a doubtful one is only reported.
 */
import {
  type DeclarationMap,
  type Header,
  isDataPointer,
  isModelInteger,
  isModelText,
  type Length,
  type LengthNote,
  type ModelType,
  resolve,
  typedefsOf,
} from "./model.ts";
import {
  type HeaderPlace,
  placeName,
  rewritePlaces,
  type Sibling,
  type TypeUse,
} from "./places.ts";

/** Names that may be of a length: `len`, `buffer_size`, `count`, `n`, `nName`, `cchText`. */
const LENGTH_LIKE =
  /[lL]en(gth)?(?![a-z])|[sS]ize|[cC]ount|^_*(n|nb|num|cb|cch|sz)(bytes?|chars?)?(?![a-z])/;
const PADDING = /pad|reserved|unused|dummy|spare|filler|private|opaque/i;
const FILE_NAME = /path|file|dir/i;
const FILE_OFFSET = /off(set)?(64)?(_t)?$/i;
const SIZE_TYPE = /size(_t)?$/i;

const TERMINATED = /\b(nul|null|zero|0)[- ]terminated|\bstrlen\b/i;
const IF_ZERO =
  /\b(if|when)\b[^.;]*(\bis|=)\s*(zero|0)\b(?![- ]term)|\b(zero|0)\s+(if|when|for|means|to)\b/i;
const NEGATION = /\b(not|non|never)\b|n't\b/i;

/**
 * Whether a comment says that text is NUL-terminated if its length is 0. Nothing else tells that
 * from an empty slice, where looking for a NUL would read what is not there.
 */
function saysTerminatedIfZero(comment: string | undefined): boolean {
  return (comment?.replace(/\s+/g, " ").split(/\. |[@\\]param/) ?? []).some((sentence) =>
    TERMINATED.test(sentence) && IF_ZERO.test(sentence) && !NEGATION.test(sentence)
  );
}

/** Makes `text_len`, `textLen` and `__textlen` equal. */
function plain(name: string | undefined): string {
  return name?.replaceAll("_", "").toLowerCase() ?? "";
}

function isNamedAfter(sibling: Sibling, other: Sibling): boolean {
  return plain(other.name).length > 1 && plain(sibling.name).includes(plain(other.name));
}

/** Returns how the model refers to a sibling. */
export function countOf({ name, number }: Sibling): string | number {
  return number ?? name!;
}

/** Whether a sibling can hold a length: it is an integer, or a parameter that points at one. */
export function canCount({ type, number }: Sibling, declarations: DeclarationMap): boolean {
  const resolved = resolve(type, declarations);
  const isOut = number !== undefined && resolved.kind === "pointer" && !resolved.constant;
  return isModelInteger(isOut ? resolve(resolved.to, declarations) : resolved);
}

class LengthFinder {
  readonly notes: LengthNote[] = [];
  readonly #declarations: DeclarationMap;

  constructor(declarations: DeclarationMap) {
    this.#declarations = declarations;
  }

  lengthAt({ type, length }: TypeUse, place: HeaderPlace): Length | undefined {
    if (length === false) return length;
    // `counted_by` may name a member of an enclosing struct, which tsdc cannot reach.
    const count = length && place.siblings.find((sibling) => countOf(sibling) === length.count);
    if (count && canCount(count, this.#declarations)) return length;
    if (type.kind === "array" || type.kind === "chars") return this.#ofArray(type, place);
    if (!isModelText(resolve(type.kind === "owned" ? type.type : type, this.#declarations))) {
      return undefined;
    }
    if (place.role === "result" && !place.inCallback) return this.#ofResult(place);
    // A string that goes to C is copied whole, so only one that comes from C can be misread.
    const comesFromC = place.role === "member" || place.role === "parameter" && place.inCallback;
    return comesFromC && place.index >= 0 ? this.#ofText(place) : undefined;
  }

  #note(place: HeaderPlace, sibling: Sibling | undefined, isGuess: boolean): void {
    const count = sibling && (sibling.name ?? sibling.number);
    this.notes.push({ name: place.owner, place: placeName(place), count, isGuess });
  }

  #isInteger(sibling: Sibling | undefined): sibling is Sibling {
    return !!sibling && isModelInteger(resolve(sibling.type, this.#declarations));
  }

  #hasTypedef(type: ModelType, names: RegExp): boolean {
    return typedefsOf(type, this.#declarations).some((name) => names.test(name));
  }

  #ofArray(type: ModelType & { kind: "array" | "chars" }, place: HeaderPlace): Length | undefined {
    const { length = 0 } = type;
    if (!place.isLast || length > 1 || PADDING.test(place.path.at(-1)!.name!)) return undefined;
    // With `name[0]` there may be no name at all, and so no NUL.
    if (type.kind === "chars" && length === 1) {
      this.#note(place, undefined, true);
      return { isGuess: true };
    }
    const integers = place.siblings.filter((sibling) => this.#isInteger(sibling));
    const count = integers.findLast(({ name }) => LENGTH_LIKE.test(name!)) ?? integers.at(-1);
    if (count || length === 1) this.#note(place, count, false);
  }

  #ofResult(place: HeaderPlace): undefined {
    const count = place.siblings.find((sibling) => {
      const type = resolve(sibling.type, this.#declarations);
      return type.kind === "pointer" && canCount(sibling, this.#declarations) &&
        (LENGTH_LIKE.test(sibling.name ?? "") || this.#hasTypedef(type.to, SIZE_TYPE));
    });
    if (count) this.#note(place, count, false);
  }

  #ofText(place: HeaderPlace): Length | undefined {
    const { siblings, index } = place;
    const [text, next] = [siblings[index], siblings[index + 1]];
    if (this.#isInteger(next) && this.#isPlainLength(next, text, siblings)) {
      this.#note(place, next, true);
      const terminatedIfZero = [text, next, place].some(({ comment }) =>
        saysTerminatedIfZero(comment)
      );
      return { count: countOf(next), isGuess: true, terminatedIfZero };
    }
    const count = this.#suspectedLength(siblings, index);
    if (count) this.#note(place, count, false);
  }

  /** Returns the integer that is likeliest to be the length of the text at `index`, if any is. */
  #suspectedLength(siblings: readonly Sibling[], index: number): Sibling | undefined {
    const integers = siblings.filter((sibling) => this.#isInteger(sibling));
    const namesake = integers.find((each) =>
      isNamedAfter(each, siblings[index]) && LENGTH_LIKE.test(each.name!)
    );
    if (namesake) return namesake;

    const next = siblings[index + 1];
    const looksLikeOne = this.#isInteger(next) &&
      (next.name === undefined || LENGTH_LIKE.test(next.name) ||
        this.#hasTypedef(next.type, SIZE_TYPE));
    if (
      looksLikeOne && !siblings.some((other) => this.#isBuffer(other) && isNamedAfter(next, other))
    ) return next;

    // A plain `len` anywhere may be the text's, unless it follows a buffer, as in `(void *p, int len)`.
    return integers.find((each) =>
      /^len(gth)?$/.test(plain(each.name)) && !this.#isBuffer(siblings[siblings.indexOf(each) - 1])
    );
  }

  /** Whether a sibling points at text, bytes or numbers. */
  #isBuffer(sibling: Sibling | undefined): boolean {
    const type = sibling && resolve(sibling.type, this.#declarations);
    if (type?.kind !== "pointer") return !!type && isDataPointer(type);
    return isModelInteger(resolve(type.to, this.#declarations));
  }

  /** Whether an integer that follows text is surely its length, and not that of a file. */
  #isPlainLength({ name, type }: Sibling, text: Sibling, siblings: readonly Sibling[]): boolean {
    const stem = plain(name).match(/^(.*)len(gth)?$/)?.[1];
    if (stem === undefined || this.#hasTypedef(type, FILE_OFFSET)) return false;
    // `raw_text` may be followed by `text_len`, unless something else is called `text`.
    if (stem !== "") {
      return plain(text.name).endsWith(stem) &&
        !siblings.some((each) => each !== text && plain(each.name) === stem);
    }
    const resolved = resolve(type, this.#declarations);
    const isWide = resolved.kind === "scalar" && /[jl]/i.test(resolved.code);
    return !(FILE_NAME.test(text.name ?? "") && isWide && !this.#hasTypedef(type, SIZE_TYPE));
  }
}

/** Returns the header with its guessed lengths, and with a note on each guess and each doubt. */
export function guessLengths(header: Header): Header {
  const finder = new LengthFinder(header.declarations);
  const declarations = rewritePlaces(header.declarations, (use, place) => ({
    ...use,
    length: finder.lengthAt(use, place),
  }));
  return { ...header, declarations, lengthNotes: finder.notes };
}
