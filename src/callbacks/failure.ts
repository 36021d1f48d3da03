import { reportUncaught } from "../threads/uncaught.ts";
import { FAILED, nesting, nestingError } from "./nesting.ts";

/**
 * An error from a callback waits here while C runs on, until the enclosing call throws it.
 * `nesting` says whether there is one.
 */
export const failure: { error: unknown } = { error: undefined };

export function hasFailure(): boolean {
  return (nesting[0] & FAILED) !== 0;
}

export function takeFailure(): unknown {
  const { error } = failure;
  nesting[0] &= ~FAILED;
  failure.error = undefined;
  return error;
}

/**
 * What a call throws if `nesting` is no longer `mark`. Wrappers pass their arguments, only so that
 * the collector keeps them until C has returned.
 */
export function errorOfCall(mark: number, ..._keptAlive: unknown[]): unknown {
  if (!hasFailure()) return nestingError(mark);
  const error = takeFailure();
  // The callback's own error wins, but frames that C skipped are still reported.
  if (nesting[0] !== mark) nestingError(mark);
  return error;
}

/** An error that still waits between calls had no call of tsdc's around it. */
export function reportUnclaimedFailure(): void {
  if (hasFailure()) reportUncaught(takeFailure());
}

export function recordFailure(error: unknown): void {
  if (hasFailure()) return;
  nesting[0] |= FAILED;
  failure.error = error;
  Promise.resolve().then(reportUnclaimedFailure);
}
