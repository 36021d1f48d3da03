/** Cuts tokens into declarations, and nests what lies between brackets. */

import { MAX_NESTING, MAX_SIGNATURE_LENGTH } from "../limits.ts";
import { Fault } from "./fault.ts";
import type { Token } from "./tokens.ts";

/** A token, or a `(` or `[` with all that it encloses. */
export interface Item extends Token {
  readonly items?: Item[];
}

const CLOSERS: Readonly<Record<string, string>> = { "(": ")", "[": "]" };

const ADVICE = "only functions are read here, so describe the type with struct(), union() or " +
  "func() and give it in types, or let tsdc bindgen read the header";

function refuseBody({ position }: Token, before: readonly Item[]): never {
  const tag = before.findLast(({ text }) => /^(struct|union|enum)$/.test(text));
  if (tag && before.at(-1)!.text !== "(") {
    throw new Fault(`cannot read this ${tag.text}'s body: ${ADVICE}`, position);
  }
  throw new Fault('cannot read a body: end the declaration with ";"', position);
}

function isLinkage(items: readonly Item[]): boolean {
  return items.at(-2)?.text === "extern" && items.at(-1)!.text === '"C"';
}

/** Gives each declaration's items, and its `;` or an empty token for the end of the text. */
export function* declarations(tokens: Iterable<Token>, end: number): Generator<[Item[], Token]> {
  let declaration: Item[] = [];
  const open: Required<Item>[] = [];
  let linkageBlocks = 0;
  for (const token of tokens) {
    const { text, position } = token;
    const inner = open.at(-1);
    const items = inner?.items ?? declaration;
    if (position + text.length - (declaration[0]?.position ?? position) > MAX_SIGNATURE_LENGTH) {
      throw new Fault(`a declaration is longer than ${MAX_SIGNATURE_LENGTH} characters`, position);
    }
    if (text === "typedef") throw new Fault(`cannot read a typedef: ${ADVICE}`, position);
    if (text === "(" || text === "[") {
      if (open.length > MAX_NESTING) {
        throw new Fault(`nested more than ${MAX_NESTING} deep`, position);
      }
      open.push({ text, position, items: [] });
      items.push(open.at(-1)!);
    } else if (inner && text === CLOSERS[inner.text]) {
      open.pop();
    } else if (text === ")" || text === "]") {
      const wanted = inner ? `expected "${CLOSERS[inner.text]}", got` : "nothing opens this";
      throw new Fault(`${wanted} "${text}"`, position);
    } else if (text === "{" && (inner || !isLinkage(items))) {
      refuseBody(token, items);
    } else if (!inner && (text === ";" || text === "{" || text === "}" && linkageBlocks > 0)) {
      linkageBlocks += text === "{" ? 1 : text === "}" ? -1 : 0;
      yield [declaration, token];
      declaration = [];
    } else {
      items.push(token);
    }
  }
  if (open.length > 0) throw new Fault(`this "${open[0].text}" is never closed`, open[0].position);
  yield [declaration, { text: "", position: end }];
}
