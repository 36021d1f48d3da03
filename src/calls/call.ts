import { parsed, prepare, type Prepared } from "../abi/prepare.ts";
import { boundedCache, cachedByType } from "../caching.ts";
import { hooks } from "../hooks.ts";
import { hostTarget } from "../host.ts";
import { FIRST_PAGE_END } from "../limits.ts";
import type { CallArguments, CallResult, CheckedText } from "../signature/call_types.ts";
import type { SignatureSpec } from "../signature/func_types.ts";
import type { CallTarget } from "../signature/infer.ts";
import { signatureLabel } from "../signature/parse.ts";
import type { Mode } from "../types/ctype.ts";
import { bindPrepared } from "./bind.ts";
import { cachedByCallee, toCallee } from "./callee.ts";
import { argumentTypes } from "./frame_layout.ts";
import { type Origin, symbolAt } from "./origin.ts";
import { compileDirect } from "./routes/direct.ts";
import { compileInvoker, type Invoker } from "./routes/framed.ts";
import { interpret } from "./routes/interpreted.ts";
import { shimWorks } from "./stubs.ts";
import { makeBetweenCalls, tiers } from "./tiers.ts";
import { countError } from "./wrapper_code.ts";

const NEVER_ENDS: Origin = { ended: false, endedMessage: () => "" };

/** What `call` caches for one signature string. The types of its `A`s come with each call. */
class UnboundCall {
  readonly mode: Mode;
  readonly #text: string;
  readonly #unwind: boolean;
  readonly #typePositions: number[] = [];
  readonly #valuePositions: number[] = [];
  /** The number of arguments, not counting the memory that a C++ result may need. */
  readonly #count: number;
  readonly #variants = new WeakMap<Prepared, Invoker>();
  /** The previous call's types, with their invoker and number of arguments. */
  #types: readonly unknown[] = [];
  #invoker: Invoker | undefined;
  #fullCount = -1;

  constructor(text: string, unwind: boolean) {
    const { parameters, result, mode } = parsed(text);
    let next = 0;
    for (const { type } of parameters) {
      if (type === "A") this.#typePositions.push(next++);
      this.#valuePositions.push(next++);
    }
    if (result?.type === "A") this.#typePositions.push(next++);
    this.#valuePositions.push(next);
    this.#count = next;
    this.#text = text;
    this.#unwind = unwind;
    this.mode = mode;
  }

  invokerFor(args: readonly unknown[]): Invoker {
    const positions = this.#typePositions;
    let same = args.length === this.#fullCount;
    for (let index = 0; same && index < positions.length; index++) {
      same = args[positions[index]] === this.#types[index];
    }
    return same ? this.#invoker! : this.#choose(args);
  }

  #choose(args: readonly unknown[]): Invoker {
    const label = signatureLabel(this.#text);
    if (args.length < this.#count) throw countError(label, this.#count, args.length);
    const types = this.#typePositions.map((position) => args[position]);
    const prepared = prepare(this.#text, types, hostTarget());
    const count = types.length + argumentTypes(prepared).length;
    if (args.length !== count) throw countError(label, count, args.length);
    const invoker = this.#variants.get(prepared) ?? this.#firstInvoker(prepared, label);
    this.#variants.set(prepared, invoker);
    this.#types = types;
    this.#fullCount = count;
    return this.#invoker = invoker;
  }

  /** Interprets the calls until there have been enough to repay compiling. */
  #firstInvoker(prepared: Prepared, label: string): Invoker {
    const positions = this.#valuePositions.slice(0, argumentTypes(prepared).length);
    const bindingFor = bindingsOf(prepared, prepared.target);
    let calls = 0;
    return (address, origin, args) => {
      const callee = { address, origin };
      const values = positions.map((position) => args[position]);
      if (hooks.wrapCall || this.#unwind) return bindingFor(callee)(...values);
      const direct = tiers.callsAtOnce-- > 0 && compileDirect(prepared, label, callee, "slow");
      if (direct) return direct(...values);
      if (!shimWorks()) return bindingFor(callee)(...values);
      if (++calls <= tiers.interpretedCalls) {
        return interpret(prepared, label, callee, false, values);
      }
      const compiled = compileInvoker(prepared, label, positions);
      this.#variants.set(prepared, compiled);
      this.#fullCount = -1;
      return compiled(address, origin, args);
    };
  }
}

const unboundCallOf = boundedCache((text) => new UnboundCall(text, false));
/** Calls to a library with `unwind` go through a binding, so that other calls pay nothing for it. */
const unwindingCallOf = boundedCache((text) => new UnboundCall(text, true));

const bindingsOf = cachedByType((prepared: Prepared) =>
  cachedByCallee((callee) => bindPrepared(prepared, callee, {}, makeBetweenCalls))
);

/** A `func` already holds all its types, so it is simply bound and cached. */
function callFunc(target: unknown, type: unknown, args: readonly unknown[]): unknown {
  const prepared = prepare(type, [], hostTarget());
  return bindingsOf(prepared, prepared.target)(toCallee(target, prepared.signature.mode))(...args);
}

/**
 * Calls the C function `target` and returns its result. Each `A` parameter takes its type and then
 * its value, and an `A` result's type comes last. For repeated calls, `bind` is faster.
 *
 * It throws a `TypeError` or `RangeError` for a bad argument, before C is entered.
 *
 * ```ts
 * import { call, find, load } from "tsdc";
 *
 * call(find(load("m"), "pow"), "dd)d", 2, 10); // => 1024
 * ```
 */
export function call<S extends SignatureSpec, const Args extends readonly unknown[]>(
  target: CallTarget,
  signature: CheckedText<S>,
  ...args: CallArguments<S, Args>
): CallResult<S, Args>;
export function call(target: unknown, signature: unknown, ...args: unknown[]): unknown {
  if (typeof signature !== "string") return callFunc(target, signature, args);
  const unbound = unboundCallOf(signature);
  const invoke = unbound.invokerFor(args);
  if (typeof target === "bigint" && unbound.mode !== "syscall") {
    const found = symbolAt(target);
    if (found && !found.unwind) return invoke(target, found, args);
    if (!found && target >= FIRST_PAGE_END && target <= 0xffff_ffff_ffff_ffffn) {
      return invoke(target, NEVER_ENDS, args);
    }
  }
  const { address, origin = NEVER_ENDS } = toCallee(target, unbound.mode);
  return (origin.unwind ? unwindingCallOf(signature).invokerFor(args) : invoke)(
    address,
    origin,
    args,
  );
}
