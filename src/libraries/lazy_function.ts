import type { RawFunction } from "../../runtimes/runtime.ts";

/**
 * A function that is made at its first call. Once `call` is an own property, engines treat it as a
 * constant and inline through `entry`. They do not for a closure's variable that is assigned late.
 */
export class LazyFunction {
  readonly make: () => RawFunction;

  constructor(make: () => RawFunction) {
    this.make = make;
  }

  /** Makes it now. A failure is tried again by the next call. */
  prepare(): void {
    if (!Object.hasOwn(this, "call")) Object.defineProperty(this, "call", { value: this.make() });
  }

  call(...args: unknown[]): unknown {
    this.prepare();
    return this.call(...args);
  }

  /** Bound to this object, it is what users call. */
  entry(...args: unknown[]): unknown {
    return this.call(...args);
  }
}
