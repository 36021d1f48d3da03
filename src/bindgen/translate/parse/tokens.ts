/**
 * The tokens of a declaration as clang prints it, with every macro expanded.
 *
 * libclang's tree has every type and implicit conversion, but it names operators only from version
 * 17, and never says which clauses of a `for` are present, or which builtin a node is. The printed
 * text has all of that, in the order of the tree. So the parser walks the tree and consumes the
 * matching tokens. If the two ever disagree, the function is left out.
 */
import { Unsupported } from "../../read/context.ts";

/** clang prints `-(--c)` as `---c`, which is why `--` and `++` look ahead. */
const TOKEN = [
  String.raw`(?:u8|[uUL])?(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')`,
  String.raw`\.?\d(?:[eEpP][+-]|[\w.])*`,
  String.raw`[\w$\u0080-\uffff]+`,
  String.raw`\.\.\.|<<=|>>=|->|\+\+(?!\+)|--(?!-)|<<|>>|&&|\|\||[-+*/%&|^<>=!]=|\S`,
].join("|");

const SPACED_TOKEN = new RegExp(` ?(?:${TOKEN})`, "g");

const OPENERS = ["(", "[", "{"];
const CLOSERS = [")", "]", "}"];

export function unknownSyntax(): Unsupported {
  return new Unsupported("uses syntax that the translator does not know");
}

export class PrintedTokens {
  /** Each token, with the space before it if it has one. */
  readonly #spaced: readonly string[];
  #position = 0;
  /** The token that comes next, or "" at the end. */
  next: string;

  constructor(text: string) {
    this.#spaced = text.match(SPACED_TOKEN) ?? [];
    this.next = this.#spaced[0]?.replace(/^ /, "") ?? "";
  }

  /** Whether a space precedes the next token, as it does in `sizeof (x)` but not `sizeof(int)`. */
  get isSpaced(): boolean {
    return this.#spaced[this.#position]?.[0] === " ";
  }

  take(): string {
    const { next } = this;
    if (next === "") throw unknownSyntax();
    this.next = this.#spaced[++this.#position]?.replace(/^ /, "") ?? "";
    return next;
  }

  /** Consumes the next token if it is this one. */
  accept(token: string): boolean {
    return this.next === token && this.take() !== "";
  }

  expect(...tokens: string[]): void {
    for (const token of tokens) if (!this.accept(token)) throw unknownSyntax();
  }

  /** Consumes and returns the tokens before the first of `ends` that is outside all brackets. */
  takeUntil(...ends: string[]): string[] {
    const taken: string[] = [];
    for (let depth = 0; depth > 0 || !ends.includes(this.next);) {
      if (OPENERS.includes(this.next)) depth++;
      if (CLOSERS.includes(this.next) && --depth < 0) throw unknownSyntax();
      taken.push(this.take());
    }
    return taken;
  }

  /** Consumes a pair of brackets, and returns the tokens between them. */
  takeGroup(opener = "("): string[] {
    this.expect(opener);
    const inside = this.takeUntil(CLOSERS[OPENERS.indexOf(opener)]);
    this.take();
    return inside;
  }
}
