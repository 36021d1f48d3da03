import type { Word } from "../../runtimes/runtime.ts";
import { ffi } from "../host.ts";
import { encodeUtf8 } from "./text.ts";

/** Keeps alive what a converted pointer points at. `offset` is where the pointer is stored. */
export interface Keeper {
  /** The address of a NUL-terminated copy. */
  string(text: string, offset: number): Word;
  hold(owner: object, offset: number): void;
}

/** Gives `keeper` a copy of the text in a buffer of its own. */
export function holdString(keeper: Keeper, text: string, offset: number): Word {
  const bytes = encodeUtf8(text);
  keeper.hold(bytes, offset);
  return ffi().addressOf(bytes);
}

/** Keeps things for as long as it lives itself. */
export class Owners implements Keeper {
  readonly byOffset: Map<number, object> = new Map();

  string(text: string, offset: number): Word {
    return holdString(this, text, offset);
  }

  hold(owner: object, offset: number): void {
    this.byOffset.set(offset, owner);
  }
}
