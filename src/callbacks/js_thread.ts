/** Runs the callbacks that C calls on the JS thread. */
import { MAILBOX, scratch } from "../convert/scratch.ts";
import { Frame, OUTCOME, Outcome } from "../shim/frame.ts";
import { slots, type TailCall } from "./slot.ts";
import { callStatus, FAILED, failure, takeFailure } from "./status.ts";

/** Calls made by this callback must not see an earlier one's error, and the first error wins. */
function runAfterFailure(run: () => void): void {
  const first = takeFailure();
  try {
    run();
  } finally {
    callStatus[0] |= FAILED;
    failure.error = first;
  }
}

/** Returns the function that the shim enters for every callback. */
export function callbackRunner(): () => void {
  // V8 treats a closure's constants as known, but reloads a module's imports at every use.
  const [memory, { view }, status, table] = [scratch(), scratch(), callStatus, slots];
  const [slotAt, outcomeAt] = [MAILBOX + Frame.slot, MAILBOX + OUTCOME];
  const [failed, ownThread, { returned, tailCall }] = [FAILED, 0n, Outcome];

  return function runCallback(): void {
    if (status[0] & failed) return runAfterFailure(runCallback);
    const { top, held: { length: held } } = memory;
    const slot = table[view.getInt32(slotAt, true)];
    let tail: TailCall | undefined;
    try {
      tail = slot.receiver.receive(slot, ownThread);
    } catch (error) {
      // Only a stack overflow gets here, so this cannot call `recordFailure`.
      if ((status[0] & failed) === 0) failure.error = error;
      status[0] |= failed;
    }
    memory.top = top;
    if (memory.held.length !== held) memory.releaseAbove(held);
    tail?.write();
    view.setInt32(outcomeAt, tail ? tailCall : returned, true);
  };
}
