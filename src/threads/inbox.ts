/** What the JS thread does with the frames that native threads leave for it. */
import { setCallingThread, slots } from "../callbacks/dispatch.ts";
import {
  failure,
  reportUncaught,
  reportUnclaimedFailure,
  takeFailure,
} from "../callbacks/failure.ts";
import { type CallInFlight, callsInFlight } from "../calls/in_flight.ts";
import { scratch } from "../convert/scratch.ts";
import { Frame } from "../shim/frame.ts";
import { letProcessExit } from "./keep_alive.ts";

export interface Inbox {
  /** The newest frame in the inbox, which is now empty. */
  take(): bigint;
  /** Runs a foreign thread's callback here. */
  run(frame: bigint): void;
  /** Lets the thread that waits on a frame go on. */
  answer(frame: bigint): void;
}

/** The fields that a frame carries between threads. */
interface Envelope {
  readonly frame: bigint;
  readonly next: bigint;
  readonly thread: bigint;
  readonly job: number;
  readonly slot: number;
  readonly waiting: boolean;
}

function envelopeOf(frame: bigint): Envelope {
  const memory = scratch();
  const { view, top } = memory;
  const copy = memory.pushCopy(frame, Frame.stack);
  memory.top = top;
  return {
    frame,
    next: view.getBigUint64(copy + Frame.next, true),
    thread: view.getBigUint64(copy + Frame.thread, true),
    job: view.getFloat64(copy + Frame.job, true),
    slot: view.getInt32(copy + Frame.slot, true),
    waiting: view.getInt32(copy + Frame.answered, true) === 0,
  };
}

function finishJob(job: number): void {
  const call = callsInFlight.get(job)!;
  callsInFlight.delete(job);
  letProcessExit();
  call.finish();
  for (const action of call.afterwards) action();
}

/** The async call that runs on the callback's thread, or else the oldest that was given it. */
function enclosingCall({ thread, slot }: Envelope): CallInFlight | undefined {
  const calls = [...callsInFlight.values()];
  return calls.find((call) => envelopeOf(call.frame).thread === thread) ??
    calls.find((call) => call.holds(slots[slot].callback));
}

function runCallback(inbox: Inbox, envelope: Envelope): void {
  reportUnclaimedFailure();
  setCallingThread(envelope.thread);
  inbox.run(envelope.frame);
  if (!failure.pending) return;
  const enclosing = enclosingCall(envelope);
  if (enclosing) enclosing.fail(takeFailure());
  else reportUncaught(takeFailure());
}

export function emptyInbox(inbox: Inbox): void {
  const envelopes: Envelope[] = [];
  for (let frame = inbox.take(); frame !== 0n; frame = envelopes.at(-1)!.next) {
    envelopes.push(envelopeOf(frame));
  }
  for (const envelope of envelopes.reverse()) {
    if (!envelope.waiting) {
      finishJob(envelope.job);
      continue;
    }
    if (envelope.job === 0) runCallback(inbox, envelope);
    else callsInFlight.get(envelope.job)!.readResult();
    inbox.answer(envelope.frame);
  }
}
