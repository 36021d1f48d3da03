import type { RawFunction } from "../../runtimes/runtime.ts";
import { type CallMaker, compileCall } from "../calls/tiers/compiled.ts";
import { tiers } from "../calls/tiers/thresholds.ts";

/** Binds a function that has been looked up: with `make`, or else as `bind` would. */
export type Binder = (make?: CallMaker) => RawFunction;

/**
 * A function that is looked up at its first call. Once `call` is an own property, engines treat it
 * as a constant and inline through `entry`. They do not for a closure's variable that is assigned
 * late. JavaScriptCore inlines through only one such entry, so `call` is always a bare wrapper.
 */
export class LazyFunction {
  readonly #lookUp: () => Binder;
  #binder: Binder | undefined;
  #untilHot: RawFunction | undefined;
  #calls = 0;

  constructor(lookUp: () => Binder) {
    this.#lookUp = lookUp;
  }

  /** A failure is tried again by the next call. */
  #bind(make?: CallMaker): RawFunction {
    return (this.#binder ??= this.#lookUp())(make);
  }

  compile(): void {
    if (Object.hasOwn(this, "call")) return;
    Object.defineProperty(this, "call", { value: this.#bind(compileCall) });
  }

  call(...args: unknown[]): unknown {
    const untilHot = this.#untilHot ??= this.#bind();
    if (++this.#calls < tiers.interpretedCalls) return untilHot(...args);
    this.compile();
    return this.call(...args);
  }

  /** Bound to this object, it is what users call. */
  entry(...args: unknown[]): unknown {
    return this.call(...args);
  }
}
