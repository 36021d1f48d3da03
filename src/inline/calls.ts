/** Calls between translated code and real C, which pass the values that translated code uses. */
import type { RawFunction } from "../../runtimes/runtime.ts";
import { prepare, type Prepared } from "../abi/prepare.ts";
import { boundedCache } from "../caching.ts";
import { newCallbackFor } from "../callbacks/callback.ts";
import { bindInterpreted } from "../calls/bind.ts";
import { cachedByCallee, type Callee, calleeOfFunction, toCallee } from "../calls/callee.ts";
import { hostTarget } from "../host.ts";
import { bindWatched, errorCodes } from "./errno.ts";
import { type Address, toAddress } from "./memory.ts";

/** `L` travels as `p` does, but it accepts a number on its fast path and never returns `null`. */
function withIntegerPointers(signature: string): string {
  return signature.replaceAll("p", "L");
}

function prepared(signature: string): Prepared {
  return prepare(withIntegerPointers(signature), [], hostTarget());
}

function adapted(signature: string, plain: RawFunction, callee: () => Callee): RawFunction {
  let watched: RawFunction | undefined;
  const call: RawFunction = (...args) =>
    errorCodes.watchers === 0
      ? plain(...args)
      : (watched ??= bindWatched(prepared(signature), callee()))(...args);
  return signature.endsWith("p") ? (...args) => toAddress(call(...args)) : call;
}

/** The part of `LazyLibrary` that is needed here. */
interface Declarer {
  func(symbol: string, describe: () => never): RawFunction;
}

export function externFunction(library: Declarer, symbol: string, signature: string): RawFunction {
  const plain = library.func(symbol, () => withIntegerPointers(signature) as never);
  return adapted(signature, plain, () => calleeOfFunction(plain));
}

const callersOf = boundedCache((signature) =>
  cachedByCallee((callee) =>
    adapted(signature, bindInterpreted(prepared(signature), callee), () => callee)
  )
);

export function callAddress(address: Address, signature: string, ...args: unknown[]): unknown {
  return callersOf(signature)(toCallee(BigInt(address), "default"))(...args);
}

/** Each routine has one address, as a C function does, and C may keep it for ever. */
const entryPoints = new Map<RawFunction, Address>();

/** `signature` has only scalars, so each parameter is one character. */
export function routineAddress(routine: RawFunction, signature: string): Address {
  if (!entryPoints.has(routine)) {
    const receive: RawFunction = (...args) =>
      routine(...args.map((arg, index) => signature[index] === "p" ? toAddress(arg) : arg));
    const callback = newCallbackFor(
      hostTarget(),
      withIntegerPointers(signature),
      receive,
      {},
      "library",
    );
    entryPoints.set(routine, toAddress(callback.pointer));
  }
  return entryPoints.get(routine)!;
}
