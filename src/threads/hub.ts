/** The JS side of the hub, where native threads leave finished calls and waiting callbacks. */
import { runCallback, setCallingThread } from "../callbacks/dispatch.ts";
import { failure, reportUncaught, reportUnclaimedFailure, takeFailure } from "../calls/failure.ts";
import { callsInFlight } from "../calls/in_flight.ts";
import { MAILBOX, scratch } from "../convert/scratch.ts";
import { ffi, hostTarget } from "../host.ts";
import { once } from "../once.ts";
import { system } from "../os/current.ts";
import type { Threads } from "../os/system.ts";
import { Frame } from "../shim/frame.ts";
import { emitHubRoutines, Hub, HUB_CONDITIONS } from "../shim/hub_routines.ts";
import { install } from "../shim/install.ts";
import { letProcessExit } from "./keep_alive.ts";

interface OpenHub {
  readonly threads: Threads;
  /** Where thunks jump, and what pool threads run. */
  readonly callbackRoutine: bigint;
  readonly workRoutine: bigint;
  submit(frame: bigint): void;
  answer(frame: bigint): void;
  /** The newest frame in the inbox, which is now empty. */
  takeInbox(): bigint;
}

/** The fields that a frame carries between threads. */
interface Envelope {
  readonly frame: bigint;
  readonly next: bigint;
  readonly thread: bigint;
  readonly job: number;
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
  };
}

function finishJob(job: number): void {
  const call = callsInFlight.get(job)!;
  callsInFlight.delete(job);
  letProcessExit();
  call.finish();
  for (const action of call.afterwards) action();
}

function answerCallback({ frame, thread }: Envelope): void {
  reportUnclaimedFailure();
  setCallingThread(thread);
  // Looked up first: once answered, the thread may move on to another call.
  const enclosing = [...callsInFlight.values()].find((call) =>
    envelopeOf(call.frame).thread === thread
  );
  hub().answer(frame);
  if (!failure.pending) return;
  if (enclosing) enclosing.fail(takeFailure());
  else reportUncaught(takeFailure());
}

function emptyInbox(): void {
  const envelopes: Envelope[] = [];
  for (let frame = hub().takeInbox(); frame !== 0n; frame = envelopes.at(-1)!.next) {
    envelopes.push(envelopeOf(frame));
  }
  for (const envelope of envelopes.reverse()) {
    if (envelope.job === 0) answerCallback(envelope);
    else finishJob(envelope.job);
  }
}

function exportedByRuntime(name: string): bigint {
  const { loader } = system();
  const found = loader.symbol(loader.open(undefined, {}) as bigint, name);
  if (typeof found === "string") throw new Error(`the runtime lacks ${name}: ${found}`);
  return found;
}

export const hub: () => OpenHub = once(() => {
  const threads = system().threads();
  const { view } = scratch();
  // Never freed: a native thread may look at it after this JS thread has ended.
  const address = system().pages.allocate(Hub.size);
  threads.initLock(address + BigInt(Hub.lock));
  for (const condition of HUB_CONDITIONS) threads.initCondition(address + BigInt(condition));
  const { runInBackground } = ffi();
  const routines = install((machine) =>
    emitHubRoutines(machine, {
      hub: address,
      mailbox: scratch().addressAt(MAILBOX),
      runCallback: ffi().callback(runCallback),
      doorbell: runInBackground ? undefined : ffi().doorbell(emptyInbox, exportedByRuntime),
      threads,
      narrowThreadIds: hostTarget().os === "windows",
      errors: system().errorState(),
    })
  );
  ffi().entry(routines.open)(0);
  threads.atThreadExit(routines.close, address + BigInt(Hub.exitKey));

  function watchInbox(): void {
    runInBackground?.(routines.awaitInbox).then(() => {
      try {
        emptyInbox();
      } finally {
        watchInbox();
      }
    });
  }
  watchInbox();

  function takingFrame(routine: bigint): (frame: bigint) => void {
    const enter = ffi().entry(routine);
    return (frame) => {
      view.setBigUint64(MAILBOX + Frame.next, frame, true);
      enter(0);
    };
  }

  const takeInbox = ffi().entry(routines.takeInbox);
  return {
    threads,
    callbackRoutine: routines.callback,
    workRoutine: routines.work,
    submit: takingFrame(routines.submit),
    answer: takingFrame(routines.answer),
    takeInbox(): bigint {
      takeInbox(0);
      return view.getBigUint64(MAILBOX + Frame.next, true);
    },
  };
});
