import type { RawFunction } from "../../runtimes/runtime.ts";
import { prepare, type Prepared } from "../abi/prepare.ts";
import { checkOptions, type OptionKinds } from "../arguments.ts";
import { hooks } from "../hooks.ts";
import { hostTarget } from "../host.ts";
import type { Bound, CheckedWith } from "../signature/call_types.ts";
import type { SignatureSpec } from "../signature/func_types.ts";
import type { AnyBindOptions, CallTarget, NoOptions } from "../signature/infer.ts";
import { signatureLabel } from "../signature/parse.ts";
import type { Target } from "../target.ts";
import { checkAsync, type OwnThread } from "../threads/thread.ts";
import { type Callee, calleesOfFunctions, toCallee } from "./callee.ts";
import type { Patchable } from "./lazy_function.ts";
import { openCall } from "./open_variadic.ts";
import { compileAsync } from "./routes/async.ts";
import { shimWorks } from "./stubs.ts";
import {
  type CallMaker,
  compileCall,
  interpretUntilHot,
  makeEagerly,
  makeLazily,
  nextBindingWaits,
} from "./tiers.ts";

export const BIND_OPTIONS: OptionKinds = {
  aggregates: "any",
  errno: "boolean",
  async: "any",
  unwind: "boolean",
};

/** Turns an argument error into a rejection, as an async function's other errors are. */
function rejecting(fn: RawFunction): RawFunction {
  return (...args) => {
    try {
      return fn(...args);
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

function bindClosed(
  prepared: Prepared,
  label: string,
  callee: Callee,
  { errno = false, async: where }: AnyBindOptions,
  make: CallMaker,
): RawFunction {
  const thread = where === true ? undefined : where as OwnThread;
  const bound = where
    ? compileAsync(prepared, label, callee, errno, thread)
    : make(prepared, label, callee, errno);
  return hooks.wrapCall?.(bound, prepared, callee, !!where) ?? bound;
}

export function bindPrepared(
  prepared: Prepared,
  given: Callee,
  options: AnyBindOptions,
  make: CallMaker = prepared.signature.open ? makeLazily : makeEagerly,
): RawFunction {
  checkAsync("options", options.async);
  // Where the shim is refused, a C++ library's functions can still be called by the runtime's FFI.
  const unwind = options.unwind ?? (given.origin?.unwind && shimWorks());
  const callee = unwind ? { ...given, unwind } : given;
  const { open, text } = prepared.signature;
  const label = callee.name ?? signatureLabel(text);
  let bound = open
    ? openCall(prepared, label, (closed) => bindClosed(closed, label, callee, options, make))
    : bindClosed(prepared, label, callee, options, make);
  if (open && options.async) bound = rejecting(bound);
  calleesOfFunctions.set(bound, callee);
  return Object.defineProperty(bound, "name", { value: callee.name ?? "" });
}

/** Binds without compiling. Used for function pointers that C returns or translated code calls. */
export function bindInterpreted(prepared: Prepared, callee: Callee): RawFunction {
  return bindPrepared(prepared, callee, {}, makeLazily);
}

/** Binds a `LazyFunction` at its first call. JavaScriptCore cannot inline through two of them. */
export function bindLazy(
  lazy: Patchable,
  prepared: Prepared,
  callee: Callee,
  options: AnyBindOptions,
): RawFunction {
  calleesOfFunctions.set(lazy.toFunction(), callee);
  if (prepared.signature.open || options.async || hooks.wrapCall) {
    return lazy.patch(bindPrepared(prepared, callee, options));
  }
  return nextBindingWaits()
    ? bindPrepared(prepared, callee, options, (...call) => interpretUntilHot(lazy, ...call))
    : lazy.patch(bindPrepared(prepared, callee, options, compileCall));
}

/** Binds with another target's layouts and convention, which this CPU must be able to run. */
export function bindFor(
  platform: Target,
  target: unknown,
  signature: unknown,
  given?: AnyBindOptions,
  make?: CallMaker,
): RawFunction {
  const options = { ...checkOptions("options", given, BIND_OPTIONS) };
  const prepared = prepare(signature, options.aggregates, platform);
  const callee = toCallee(target, prepared.signature.mode);
  if (callee.origin?.ended) throw new Error(callee.origin.endedMessage());
  return bindPrepared(prepared, callee, options, make);
}

/**
 * Returns a plain function that calls the C function `target`. This is the fast way to call C.
 * With `async` it returns promises, and with `errno` it returns `{ value, errno }`.
 *
 * It throws if the signature, target or options are invalid. The returned function throws a
 * `TypeError` or `RangeError` for a bad argument, before C is entered.
 *
 * ```ts
 * import { bind, find, load } from "tsdc";
 *
 * const pow = bind(find(load("m"), "pow"), "dd)d");
 * pow(2, 10); // => 1024
 * ```
 */
export function bind<S extends SignatureSpec, const O extends AnyBindOptions = NoOptions>(
  target: CallTarget,
  signature: CheckedWith<S, O, AnyBindOptions>,
  options?: O,
): Bound<S, O>;
export function bind(target: unknown, signature: unknown, options?: AnyBindOptions): unknown {
  return bindFor(hostTarget(), target, signature, options);
}
