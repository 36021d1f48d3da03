import type { RawFunction } from "../../runtimes/runtime.ts";
import { prepare, type Prepared } from "../abi/prepare.ts";
import { checkOptions, type OptionKinds } from "../arguments.ts";
import { hostTarget } from "../host.ts";
import type { BindOptions, Bound, CallTarget, Checked, NoOptions } from "../signature/infer.ts";
import { signatureLabel } from "../signature/label.ts";
import type { Target } from "../target.ts";
import { type Callee, toCallee } from "./callee.ts";
import { shimWorks } from "./parts/stubs.ts";
import { compileAsync } from "./routes/async.ts";
import { type CallMaker, compileCall } from "./tiers/compiled.ts";
import { deferCall } from "./tiers/deferred.ts";
import { tiers } from "./tiers/thresholds.ts";

export const BIND_OPTIONS: OptionKinds = { aggregates: "any", errno: "boolean", async: "boolean" };

function compileOrDefer(...call: Parameters<CallMaker>): RawFunction {
  return (tiers.bindingsAtOnce-- <= 0 && shimWorks() ? deferCall : compileCall)(...call);
}

export function bindPrepared(
  prepared: Prepared,
  callee: Callee,
  { errno = false, async = false }: BindOptions,
  make: CallMaker = compileOrDefer,
): RawFunction {
  const { address, origin, name } = callee;
  const label = name ?? signatureLabel(prepared.signature.text);
  const bound = async
    ? compileAsync(prepared, label, address, origin, errno)
    : make(prepared, label, callee, errno);
  return Object.defineProperty(bound, "name", { value: name ?? "" });
}

/** `bind` with another target's layouts and convention, which this CPU must be able to run. */
export function bindFor(
  platform: Target,
  target: unknown,
  signature: unknown,
  given?: BindOptions,
  make?: CallMaker,
): RawFunction {
  const options = checkOptions("options", given, BIND_OPTIONS);
  const prepared = prepare(signature, options.aggregates, platform);
  const callee = toCallee(target, prepared.signature.mode);
  if (callee.origin?.ended) throw new Error(callee.origin.endedMessage());
  return bindPrepared(prepared, callee, options, make);
}

/**
 * Compiles a call once and gives it as a plain function. This is the fast way to call C.
 *
 * ```ts
 * import { bind, find, load } from "tsdc";
 *
 * const pow = bind(find(load("m"), "pow"), "dd)d");
 * pow(2, 10); // => 1024
 * ```
 */
export function bind<S extends string, const O extends BindOptions = NoOptions>(
  target: CallTarget,
  signature: Checked<S, O>,
  options?: O,
): Bound<S, O>;
export function bind(target: unknown, signature: unknown, options?: BindOptions): unknown {
  return bindFor(hostTarget(), target, signature, options);
}
