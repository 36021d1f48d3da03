/** Drops the qualifiers, attributes and annotations that change nothing in a call. */

import { Fault } from "./fault.ts";
import type { Item } from "./groups.ts";
import type { Convention } from "./model.ts";
import { ANNOTATIONS, anyOf, IGNORED_WORDS } from "./words.ts";

/** An item, or what an attribute that names a convention leaves in its place. */
export interface Part extends Item {
  readonly items?: Part[];
  readonly convention?: Convention;
}

const IGNORED = anyOf(IGNORED_WORDS);
const ANNOTATION = anyOf(ANNOTATIONS);

/** Attributes that change a type, or where the arguments travel. */
const UNSUPPORTED =
  /^(mode|\w*vector_(size|type)|matrix_type|vectorcall|regcall|swift\w*call|preserve_\w+|\w+_pcs|overloadable|pass_\w*object_size)$/;

/** The conventions that a list of attributes names. Their own arguments are not looked at. */
function conventionsIn({ items = [] }: Item): Part[] {
  const list = items.length === 1 && items[0].items ? items[0].items : items;
  return list.flatMap(({ text, position }): Part[] => {
    const name = text.replace(/^__|__$/g, "");
    if (name === "ms_abi" || name === "sysv_abi") return [{ text, position, convention: name }];
    if (!UNSUPPORTED.test(name)) return [];
    throw new Fault(`the attribute ${name} changes the call, and is not supported`, position);
  });
}

function isAttributeList({ text, items }: Item): boolean {
  return text === "[" && items![0]?.text === "[";
}

/** Microsoft's manual puts `[in]` or `[out, optional]` before each parameter. */
function isDirection({ text, items }: Item, previous: Part | undefined): boolean {
  const isFirst = previous === undefined || previous.text === ",";
  return text === "[" && isFirst && /^(in|out|optional)$/.test(items![0]?.text);
}

export function withoutNoise(items: readonly Item[]): Part[] {
  const parts: Part[] = [];
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    const { text, position } = item;
    if (/^(asm|__asm|__asm__)$/.test(text) && items[index + 1]?.text === "(") {
      const advice = "remove it, and give the symbol as the name of a dlopen entry";
      throw new Fault(`an asm label renames the symbol: ${advice}`, position);
    }
    if (ANNOTATION.test(text)) {
      const list = items[index + 1]?.text === "(" ? items[++index] : undefined;
      if (list && /^__attribute(__)?$/.test(text)) parts.push(...conventionsIn(list));
    } else if (isAttributeList(item)) {
      parts.push(...conventionsIn(item));
    } else if (text === "extern" && items[index + 1]?.text === '"C"') {
      index++;
    } else if (!IGNORED.test(text) && !isDirection(item, parts.at(-1))) {
      parts.push(item.items ? { text, position, items: withoutNoise(item.items) } : item);
    }
  }
  return parts;
}
