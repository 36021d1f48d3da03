import { checkInteger, mismatch } from "../arguments.ts";
import { type Attachments, attachments } from "../attachments.ts";
import { ADDRESS, asBytes, Handle, POINTEE, toUsableAddress } from "../convert/pointer.ts";
import { converting } from "../convert/conversion_error.ts";
import type { Mode } from "../types/ctype.ts";
import { type Origin, symbolAt } from "./origin.ts";

/** The function to call. For a system call, `address` is its number. */
export interface Callee {
  readonly address: bigint;
  readonly origin: Origin | undefined;
  /** Its symbol, if it has one. */
  readonly name?: string;
  /** Whether the call can be left early, by a C++ exception or a `noReturn` callback. */
  readonly unwind?: boolean;
}

function callbackOrigin(callback: Handle): Origin {
  return {
    get ended(): boolean {
      return callback[ADDRESS] === undefined;
    },
    endedMessage: () => "cannot call a callback that was freed",
  };
}

export function toCallee(target: unknown, mode: Mode): Callee {
  if (mode === "syscall") {
    const number = checkInteger("the system call's number", target, 0, 2 ** 31 - 1);
    return { address: BigInt(number), origin: undefined };
  }
  const address = converting("the function to call", () => {
    if (asBytes(target) || target instanceof Handle && target[POINTEE]) {
      throw new TypeError(mismatch("the function to call", "code, not data", target));
    }
    return toUsableAddress(target);
  });
  if (target instanceof Handle) return { address, origin: callbackOrigin(target) };
  const found = symbolAt(address);
  return { address, origin: found, name: found?.name };
}

/** The functions that tsdc has bound. A lazy one's callee is not looked up until it is needed. */
export const calleesOfFunctions: Attachments<Callee | (() => Callee)> = attachments();

/**
 * What each function or variable of a `LazyLibrary` was declared as. A function is not in
 * `calleesOfFunctions` until it is looked up, as a second attachment slows importing a large module.
 */
export const declarations: Attachments<{ callee(): Callee }> = attachments();

export function isFunctionOfC(fn: object): boolean {
  return (calleesOfFunctions.get(fn) ?? declarations.get(fn)) !== undefined;
}

export function calleeOfFunction(fn: object): Callee {
  const known = calleesOfFunctions.get(fn);
  if (typeof known === "object") return known;
  const callee = known ? known() : declarations.get(fn)?.callee();
  if (!callee) throw new TypeError(mismatch("the function to call", "a function of C's", fn));
  calleesOfFunctions.set(fn, callee);
  return callee;
}

const MOST_REMEMBERED = 256;

/** Caches `make` for recent callees. An address from a reloaded library counts as a new callee. */
export function cachedByCallee<T>(make: (callee: Callee) => T): (callee: Callee) => T {
  const known = new Map<bigint, { origin: Origin | undefined; unwind?: boolean; made: T }>();
  return (callee) => {
    const { address, origin } = callee;
    const entry = known.get(address);
    if (entry && entry.origin === origin && entry.unwind === origin?.unwind) return entry.made;
    const made = make(callee);
    if (known.size >= MOST_REMEMBERED) known.clear();
    known.set(address, { origin, unwind: origin?.unwind, made });
    return made;
  };
}
