import type { RawFunction } from "../../runtimes/runtime.ts";
import { prepare, type Prepared } from "../abi/prepare.ts";
import { prepareStringReader } from "../convert/short_strings.ts";
import type { Callee } from "./callee.ts";
import { argumentTypes } from "./frame_layout.ts";
import { LazyFunction, type Patchable } from "./lazy_function.ts";
import { shimWorks } from "./stubs.ts";
import { countError } from "./wrapper_code.ts";
import { compileDirect } from "./routes/direct.ts";
import { compileFramed } from "./routes/framed.ts";
import { interpret } from "./routes/interpreted.ts";

/**
 * A compiled wrapper makes a call fast, but the engine keeps tens of kilobytes for each, so most
 * functions are interpreted until they are hot. Tests change these limits to force one tier.
 */
export const tiers = {
  /** How many more bound functions are compiled at once. Most programs never use these up. */
  bindingsAtOnce: 64,
  /** How many more uses of `call` go to the runtime's FFI, which spares a short script the shim. */
  callsAtOnce: 8,
  /** This many interpreted calls take about as long as compiling a wrapper does. */
  interpretedCalls: 1_000,
};

/**
 * The functions that report why the thread's previous call failed. Binding a function or assembling
 * the shim uses the loader, which resets that state, and `dlerror`'s message cannot be put back.
 */
export const ERROR_READERS = new Set([
  "dlerror",
  "GetLastError",
  "WSAGetLastError",
  "__errno_location",
  "__error",
  "_errno",
]);

/** Once a program looks up an error reader, no set-up is left to happen between two of its calls. */
export function noteLookUp(symbol: string): void {
  if (!ERROR_READERS.has(symbol)) return;
  tiers.bindingsAtOnce = Infinity;
  tiers.callsAtOnce = 0;
  prepareStringReader();
}

function canWait(): boolean {
  return tiers.bindingsAtOnce < Infinity && shimWorks();
}

/** Counts one more bound function, and returns whether it starts in the interpreter. */
export function nextBindingWaits(): boolean {
  return tiers.bindingsAtOnce-- <= 0 && canWait();
}

/** Interprets the function until it is hot, unless all set-up must be done now. */
export const makeLazily: CallMaker = (...call) => (canWait() ? deferCall : compileCall)(...call);

/**
 * Like `makeLazily`, for `call`, which may bind between a failed call and the one that reads its
 * error. Binding through the runtime's FFI would use the loader and clear that error, so a wrapper
 * that must be compiled now goes through the shim.
 */
export const makeBetweenCalls: CallMaker = (...call) =>
  (canWait() || !shimWorks() ? makeLazily : compileFramed)(...call);

export const makeEagerly: CallMaker = (...call) =>
  (nextBindingWaits() ? deferCall : compileCall)(...call);

/** Makes the function for a synchronous call. `label` names it in errors. */
export type CallMaker = typeof compileCall;

/** Compiles the fastest wrapper. Without the shim, it falls back on the runtime's slow path. */
export function compileCall(
  prepared: Prepared,
  label: string,
  callee: Callee,
  errno: boolean,
): RawFunction {
  const direct = errno ? undefined : compileDirect(prepared, label, callee) ??
    (shimWorks() ? undefined : compileDirect(prepared, label, callee, "slow"));
  return direct ?? compileFramed(prepared, label, callee, errno);
}

/** Interprets calls until they are hot, and then patches `lazy` with their compiled wrapper. */
export function interpretUntilHot(
  lazy: Patchable,
  prepared: Prepared,
  label: string,
  callee: Callee,
  errno: boolean,
): RawFunction {
  // Only the signature as given is kept, since its plan is far larger.
  const { given, aggregates, target } = prepared;
  const count = argumentTypes(prepared).length;
  let calls = 0;
  const run: RawFunction = (...args) => {
    if (args.length !== count) throw countError(label, count, args.length);
    const planned = prepare(given, aggregates, target);
    if (++calls >= tiers.interpretedCalls) {
      // Stack traces and crash reports take the C function's name from its wrapper.
      const wrapper = compileCall(planned, label, callee, errno);
      lazy.patch(Object.defineProperty(wrapper, "name", { value: callee.name ?? "" }));
    }
    return interpret(planned, label, callee, errno, args);
  };
  // V8 would inline the interpreter and then have no budget left for the wrapper. It never inlines
  // a proxy.
  return new Proxy(run, {});
}

export const deferCall: CallMaker = (...call) => {
  const lazy = new LazyFunction((): RawFunction => interpreter, undefined);
  const interpreter = interpretUntilHot(lazy, ...call);
  return Object.defineProperty(lazy.toFunction(), "length", {
    value: argumentTypes(call[0]).length,
  });
};
