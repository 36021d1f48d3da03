import type { RawFunction } from "../../runtimes/runtime.ts";
import { callbackNesting } from "../calls/in_flight.ts";
import { type Keeper, Owners } from "../convert/keeper.ts";
import { MAILBOX, scratch } from "../convert/scratch.ts";
import { Frame } from "../shim/frame.ts";
import { failure, takeFailure } from "./failure.ts";

/** How many of a callback's latest results keep their strings and buffers, for each thread. */
const KEPT_RESULTS = 16;
const OWN_THREAD = 0n;

/** What one thunk stands for. */
export class Slot {
  callback: object | undefined;
  #results: Map<bigint, Owners[]> | undefined;

  /** `receive` reads the mailbox, calls `fn` and writes the mailbox. It records its own errors. */
  constructor(public fn: RawFunction, readonly receive: (slot: Slot, thread: bigint) => void) {}

  /** The slot stays, for `refuse` to catch a late call, but lets go of all that it kept. */
  end(refuse: () => never): void {
    this.fn = refuse;
    this.#results = undefined;
  }

  /** A keeper for what the next result points at. */
  resultKeeper(thread: bigint): Keeper {
    const results = this.#results ??= new Map();
    const latest: Owners[] = results.get(thread) ?? results.set(thread, []).get(thread);
    const owners = new Owners();
    if (latest.push(owners) > KEPT_RESULTS) latest.shift();
    return owners;
  }
}

/** By the number that each thunk carries. */
export const slots: Slot[] = [];

let callingThread = OWN_THREAD;

/** Says that the next callback runs for a foreign thread. */
export function setCallingThread(thread: bigint): void {
  callingThread = thread;
}

/** Calls made by this callback must not see an earlier one's error, and the first error wins. */
function runAfterFailure(): void {
  const first = takeFailure();
  try {
    runCallback();
  } finally {
    failure.pending = true;
    failure.error = first;
  }
}

/** The one way from C into JS. */
export function runCallback(): void {
  if (failure.pending) return runAfterFailure();
  const memory = scratch();
  const { top, held: { length: held } } = memory;
  const slot = slots[memory.view.getInt32(MAILBOX + Frame.slot, true)];
  const thread = callingThread;
  callingThread = OWN_THREAD;
  callbackNesting.depth++;
  try {
    slot.receive(slot, thread);
  } catch (error) {
    // Only a full stack gets here, so nothing more can be called.
    if (!failure.pending) failure.error = error;
    failure.pending = true;
  }
  callbackNesting.depth--;
  memory.top = top;
  if (memory.held.length !== held) memory.letGoAbove(held);
}
