import type { Origin } from "./origin.ts";

/** An async call that has not ended. */
export interface CallInFlight {
  /** The address of its frame. */
  readonly frame: bigint;
  readonly origin: Origin | undefined;
  readonly afterwards: (() => void)[];
  /** Makes it reject with a callback's error, unless an earlier one came. */
  fail(error: unknown): void;
  /** Whether it was given this buffer, `Ref` or callback. */
  holds(owner: unknown): boolean;
  /** Copies the result out of the frame, if that is not done yet. */
  readResult(): void;
  finish(): void;
}

/** By the number in each one's frame. */
export const callsInFlight: Map<number, CallInFlight> = new Map();

/** How many callbacks are running, each with C code on the stack below it. */
export const callbackNesting: { depth: number } = { depth: 0 };

/** Runs `action` once no call that is running now can still be in code from `origins`. */
export function whenUnused(origins: ReadonlySet<Origin>, action: () => void): void {
  if (callbackNesting.depth > 0) return void setTimeout(whenUnused, 0, origins, action);
  // A bare address may lie in any library.
  const calls = [...callsInFlight.values()].filter(({ origin }) => !origin || origins.has(origin));
  let remaining = calls.length;
  if (remaining === 0) return action();
  for (const call of calls) call.afterwards.push(() => --remaining === 0 && action());
}
