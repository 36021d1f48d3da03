/** Splits C text into tokens, without its comments and preprocessor lines. */

import { Fault } from "./fault.ts";
import { entryOf, SYNONYMS } from "./words.ts";

export interface Token {
  readonly text: string;
  readonly position: number;
}

/** Each choice takes what it starts whether or not it is closed, so nothing is scanned twice. */
const TOKEN = new RegExp(
  [
    // Web pages add characters of no width.
    /([^\S\r\n]+|[\u200b-\u200d\u2060]|\\\r?\n)/,
    /([\r\n])/,
    /(\/\*|\/\/)/,
    /\w+|"[^"\\\r\n]*(?:\\.[^"\\\r\n]*)*"?|\.\.\.|[^]/,
  ].map(({ source }) => source).join("|"),
  "uy",
);

const LINE_END = /(?<!\\)\r|(?<![\\\r])\n|$/g;

/** What word processors make of `...`. */
const ELLIPSIS = "\u2026";

function endOfComment(text: string, start: number): number {
  if (text.startsWith("//", start)) {
    LINE_END.lastIndex = start;
    return LINE_END.exec(text)!.index;
  }
  const close = text.indexOf("*/", start + 2);
  if (close < 0) throw new Fault("this comment is never closed", start);
  return close + 2;
}

/** Refuses a preprocessor line that could not be dropped without changing what is declared. */
function checkDirective([hash, name, ...rest]: readonly Token[]): void {
  if (/^el(se|if)/.test(name?.text)) {
    throw new Fault(`#${name.text} needs a preprocessor: keep only one branch`, hash.position);
  }
  if (name?.text === "include" && rest.some(({ text }) => text === "(")) {
    throw new Fault("an #include needs a line to itself", hash.position);
  }
}

/** Terminal escapes and wrongly decoded text would otherwise be blamed on their brackets. */
function checkPrintable(token: Token): Token {
  if (/^[!-~]/.test(token.text)) return token;
  const code = token.text.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0");
  throw new Fault(`cannot read the character U+${code}`, token.position);
}

export function* tokenize(text: string): Generator<Token, void> {
  let directive: Token[] | undefined;
  let startsLine = true;
  for (let position = 0, end; position < text.length; position = end) {
    TOKEN.lastIndex = position;
    const [found, space, newline, comment] = TOKEN.exec(text)!;
    end = comment ? endOfComment(text, position) : position + found.length;
    if (space || comment) continue;
    if (newline) {
      if (directive) checkDirective(directive);
      directive = undefined;
    } else {
      if (startsLine && found === "#") directive = [];
      const token = {
        text: found === ELLIPSIS ? "..." : entryOf(SYNONYMS, found) ?? found,
        position,
      };
      if (directive) directive.push(token);
      else yield checkPrintable(token);
    }
    startsLine = newline !== undefined;
  }
  if (directive) checkDirective(directive);
}
