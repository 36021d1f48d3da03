/** Sets up the hub, where native threads meet this JS thread. */
import { runCallback } from "../callbacks/dispatch.ts";
import { MAILBOX, scratch } from "../convert/scratch.ts";
import { ffi, hostTarget } from "../host.ts";
import { once } from "../once.ts";
import { system } from "../os/current.ts";
import type { Threads } from "../os/threads.ts";
import { Frame } from "../shim/frame.ts";
import { ANSWER_RING, Hub, HUB_CONDITIONS, NEXT_CONDITION } from "../shim/hub_layout.ts";
import { emitHubRoutines } from "../shim/hub_routines.ts";
import { install } from "../shim/install.ts";
import { emptyInbox, type Inbox } from "./inbox.ts";

interface OpenHub {
  readonly threads: Threads;
  /** Where thunks jump, and what pool threads run. */
  readonly callbackRoutine: bigint;
  readonly workRoutine: bigint;
  submit(frame: bigint): void;
}

/** Never freed: a native thread may look at it after this JS thread has ended. */
function allocateHub(threads: Threads): bigint {
  const address = system().pages.allocate(Hub.size);
  const at = (offset: number): bigint => address + BigInt(offset);
  threads.initLock(at(Hub.lock));
  for (const condition of HUB_CONDITIONS) threads.initCondition(at(condition));
  const memory = new DataView(ffi().memoryAt(address, Hub.size));
  ANSWER_RING.forEach((condition, index) => {
    memory.setBigUint64(condition + NEXT_CONDITION, at(ANSWER_RING.at(index - 1)!), true);
  });
  memory.setBigUint64(Hub.nextCondition, at(ANSWER_RING[0]), true);
  return address;
}

/** A routine as a function that takes a frame's address, or gives one. */
function throughMailbox(routine: bigint): (frame?: bigint) => bigint {
  const { view } = scratch();
  const enter = ffi().entry(routine);
  return (frame = 0n) => {
    view.setBigUint64(MAILBOX + Frame.next, frame, true);
    enter(0);
    return view.getBigUint64(MAILBOX + Frame.next, true);
  };
}

function exportedByRuntime(name: string): bigint {
  const { loader } = system();
  const found = loader.symbol(loader.open(undefined, {}) as bigint, name);
  if (typeof found === "string") throw new Error(`the runtime lacks ${name}: ${found}`);
  return found;
}

export const hub: () => OpenHub = once(() => {
  const threads = system().threads();
  const address = allocateHub(threads);
  const { runInBackground } = ffi();
  const routines = install((machine) =>
    emitHubRoutines(machine, {
      hub: address,
      mailbox: scratch().addressAt(MAILBOX),
      runCallback: ffi().callback(runCallback),
      doorbell: runInBackground
        ? undefined
        : ffi().doorbell(() => emptyInbox(inbox), exportedByRuntime),
      threads,
      narrowThreadIds: hostTarget().os === "windows",
      errors: system().errorState(),
    })
  );
  const inbox: Inbox = {
    take: throughMailbox(routines.takeInbox),
    run: throughMailbox(routines.run),
    answer: throughMailbox(routines.answer),
  };
  ffi().entry(routines.open)(0);
  threads.atThreadExit(routines.close, address + BigInt(Hub.exitKey));

  function watchInbox(): void {
    runInBackground?.(routines.awaitInbox).then(() => {
      try {
        emptyInbox(inbox);
      } finally {
        watchInbox();
      }
    });
  }
  watchInbox();

  return {
    threads,
    callbackRoutine: routines.callback,
    workRoutine: routines.work,
    submit: throughMailbox(routines.submit),
  };
});
