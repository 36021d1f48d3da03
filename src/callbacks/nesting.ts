/**
 * One word that a call reads before and after C runs. From its lowest bit up, it says whether a
 * callback's error is waiting, counts the callbacks that are running, and counts those that the shim
 * turned away. So it comes back changed only if a callback failed, or C did something with its stack
 * that JS cannot follow.
 */
import { StrayReason } from "../shim/callback_routine.ts";
import { reportSkippedFrames } from "./skipped_frames.ts";

/** The word, and then the shim's latest `StrayReason`. */
export const nesting: Int32Array = new Int32Array(new ArrayBuffer(8));

export const FAILED = 1;
export const RUNNING = 2;
/** It leaves room for more running callbacks than fit on a stack. */
export const STRAY: number = 1 << 20;
const RUNNING_BITS = STRAY - RUNNING;

/** Whether a callback is running, with C code on the stack below it. */
export function insideCallback(): boolean {
  return (nesting[0] & RUNNING_BITS) !== 0;
}

/** The error for a call that began with `mark`. */
export function nestingError(mark: number): Error {
  if (((nesting[0] ^ mark) & RUNNING_BITS) !== 0) reportSkippedFrames();
  nesting[0] = mark;
  if (nesting[1] === StrayReason.tooDeep) {
    return new RangeError(
      "Maximum call stack size exceeded: a callback had no room, and gave zero",
    );
  }
  return new Error(
    "C called a callback on a stack of its own (a coroutine, a fiber or a signal stack), where " +
      "JavaScript cannot run, and got zero",
  );
}
