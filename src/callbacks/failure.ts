/**
 * An error from a callback waits here while C runs on, until the enclosing call throws it. Calls
 * test one flag instead of counting their depth, which costs nothing until a callback first fails.
 */
export const failure: { pending: boolean; error: unknown } = { pending: false, error: undefined };

export function reportUncaught(error: unknown): void {
  queueMicrotask(() => {
    throw error;
  });
}

/** Wrappers pass their arguments, only so that the collector keeps them until C has returned. */
export function takeFailure(..._keptAlive: unknown[]): unknown {
  const { error } = failure;
  failure.pending = false;
  failure.error = undefined;
  return error;
}

/** An error that still waits between calls had no call of tsdc's around it. */
export function reportUnclaimedFailure(): void {
  if (failure.pending) reportUncaught(takeFailure());
}

export function recordFailure(error: unknown): void {
  if (failure.pending) return;
  failure.pending = true;
  failure.error = error;
  queueMicrotask(reportUnclaimedFailure);
}
