/**
 * How a call learns that something went wrong in a callback. It compares one status word before and
 * after C runs. The word differs only if a callback threw, the shim rejected one, or C jumped out
 * of one with `longjmp`.
 */
import { ffi } from "../host.ts";
import { Rejection, Status } from "../shim/frame.ts";
import { reportUncaught } from "../threads/timers.ts";

/** The status word, whose bits `Status` describes, and then the latest `Rejection`. */
export const callStatus: Int32Array = new Int32Array(new ArrayBuffer(8));

export const FAILED: number = Status.failed;
const RUNNING_BITS = Status.rejected - Status.running;

/** A callback's error waits here while C runs on, until the enclosing call throws it. */
export const failure: { error: unknown } = { error: undefined };

/** It is bound in advance: once C has skipped JS frames, throwing or logging crashes the engine. */
let reportSkippedFrames: (unused: number) => void;

export function setSkippedFramesReporter(routine: bigint): void {
  reportSkippedFrames = ffi().entry(routine);
}

/** Returns whether a callback is running, with C code on the stack below it. */
export function insideCallback(): boolean {
  return (callStatus[0] & RUNNING_BITS) !== 0;
}

export function hasFailure(): boolean {
  return (callStatus[0] & FAILED) !== 0;
}

export function takeFailure(): unknown {
  const { error } = failure;
  callStatus[0] &= ~FAILED;
  failure.error = undefined;
  return error;
}

/** Reports an error that is still waiting between calls, and so had no enclosing call. */
export function reportUnclaimedFailure(): void {
  if (hasFailure()) reportUncaught(takeFailure());
}

let unclaimedCheck: Promise<void> | undefined;

/** Keeps an error for the enclosing call, unless an earlier one is waiting. */
export function recordFailure(error: unknown): void {
  if (hasFailure()) return;
  callStatus[0] |= FAILED;
  failure.error = error;
  // One check serves a whole loop of failing calls, which would otherwise pile up promises.
  unclaimedCheck ??= Promise.resolve().then(() => {
    unclaimedCheck = undefined;
    reportUnclaimedFailure();
  });
}

/** Resets the status word to `mark`, and returns the error for a callback that was rejected. */
function rejectionError(mark: number): Error {
  if (((callStatus[0] ^ mark) & RUNNING_BITS) !== 0) reportSkippedFrames(0);
  callStatus[0] = mark;
  if (callStatus[1] === Rejection.terminated) {
    return new Error("a callback was terminated before it returned, and C got zero");
  }
  if (callStatus[1] === Rejection.tooDeep) {
    return new RangeError(
      "Maximum call stack size exceeded: a callback had no room, and gave zero",
    );
  }
  return new Error(
    "C called a callback on a stack of its own (a coroutine, a fiber or a signal stack), where " +
      "JavaScript cannot run, and got zero",
  );
}

/**
 * Returns what a call throws if the status word is no longer `mark`. Wrappers also pass their
 * arguments, only so that the collector keeps those alive until C has returned.
 */
export function errorOfCall(mark: number, ..._keptAlive: unknown[]): unknown {
  if (!hasFailure()) return rejectionError(mark);
  const error = takeFailure();
  // The callback's own error wins, but frames that C skipped are still reported.
  if (callStatus[0] !== mark) rejectionError(mark);
  return error;
}
