import { type CallInFlight, callsInFlight } from "../calls/in_flight.ts";
import { scratch } from "../convert/scratch.ts";
import { Frame } from "../shim/frame.ts";
import { hub } from "./hub.ts";
import { keepProcessAlive } from "./keep_alive.ts";

/** Async calls mostly wait, so the bound is well above the number of cores. */
const MAX_THREADS = 64;
/** As on Linux's main thread; macOS and musl would give far less. */
const STACK_BYTES = 8 * 1024 * 1024;

let threadCount = 0;
let lastJob = 0;

/** Moves the frame at `filled` in the scratch memory to the call's own, and queues it. */
export function submit(call: CallInFlight, filled: number, size: number): void {
  const { threads, workRoutine } = hub();
  if (threadCount <= callsInFlight.size && threadCount < MAX_THREADS) {
    if (threads.start(workRoutine, STACK_BYTES)) threadCount++;
    else if (threadCount === 0) throw new Error("cannot start a thread for an async call");
  }
  const memory = scratch();
  memory.view.setFloat64(filled + Frame.job, ++lastJob, true);
  memory.view.setBigUint64(filled + Frame.thread, 0n, true);
  memory.copyOut(call.frame, filled, size);
  callsInFlight.set(lastJob, call);
  keepProcessAlive();
  hub().submit(call.frame);
}
