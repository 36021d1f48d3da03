import { reportUncaught } from "../threads/uncaught.ts";
import { nesting, nestingError } from "./nesting.ts";

/** An error from a callback waits here while C runs on, until the enclosing call throws it. */
export const failure: { pending: boolean; error: unknown } = { pending: false, error: undefined };

export function takeFailure(): unknown {
  const { error } = failure;
  failure.pending = false;
  failure.error = undefined;
  return error;
}

/**
 * What a call throws if a failure is pending, or `nesting` is no longer `mark`. Wrappers pass their
 * arguments, only so that the collector keeps them until C has returned.
 */
export function errorOfCall(mark: number, ..._keptAlive: unknown[]): unknown {
  const misplaced = nesting[0] === mark ? undefined : nestingError(mark);
  return failure.pending ? takeFailure() : misplaced;
}

/** An error that still waits between calls had no call of tsdc's around it. */
export function reportUnclaimedFailure(): void {
  if (failure.pending) reportUncaught(takeFailure());
}

export function recordFailure(error: unknown): void {
  if (failure.pending) return;
  failure.pending = true;
  failure.error = error;
  Promise.resolve().then(reportUnclaimedFailure);
}
