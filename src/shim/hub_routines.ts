import type { Doorbell } from "../../runtimes/runtime.ts";
import type { ErrorState } from "../os/system.ts";
import type { Threads } from "../os/threads.ts";
import type { Label } from "./code_buffer.ts";
import { callFrameWithErrors, saveErrors, setErrors } from "./error_state.ts";
import { Frame } from "./frame.ts";
import { Hub, HUB_CONDITIONS, NEXT_CONDITION } from "./hub_layout.ts";
import type { Machine, Operand, Register } from "./machine.ts";

export interface HubParts {
  readonly hub: bigint;
  /** A frame that JS can reach. Its `next` carries a frame's address to or from a routine. */
  readonly mailbox: bigint;
  /** Runs the callback that the mailbox describes. */
  readonly runCallback: bigint;
  /** Has the JS thread look at the inbox. Without one, the runtime waits in `awaitInbox`. */
  readonly doorbell: Doorbell | undefined;
  readonly threads: Threads;
  /** Windows' thread identities are 32 bits wide. */
  readonly narrowThreadIds: boolean;
  readonly errors: ErrorState;
}

export type HubRoutine =
  | "open"
  | "close"
  | "callback"
  | "run"
  | "answer"
  | "submit"
  | "work"
  | "awaitInbox"
  | "takeInbox";

const WAIT_FOR_EVER = 0xffff_ffffn;

/** The machine code that lets other threads run calls for JS, and JS run callbacks for them. */
export function emitHubRoutines(m: Machine, parts: HubParts): Record<HubRoutine, Label> {
  const { threads, errors } = parts;
  const lock = (): void => m.call(threads.lock, ["hub", Hub.lock]);
  const unlock = (): void => m.call(threads.unlock, ["hub", Hub.lock]);
  const wait = (condition: Operand): void =>
    m.call(threads.wait, condition, ["hub", Hub.lock], WAIT_FOR_EVER, 0n);
  const withHub = (body: () => void) => (): void => {
    m.set("hub", parts.hub);
    body();
  };

  function unless(condition: "zero" | "notZero", register: Register, body: () => void): void {
    const skip: Label = {};
    m.jumpIf(condition, register, skip);
    body();
    m.code.place(skip);
  }

  function jumpIfClosed(label: Label): void {
    m.load("spare", "hub", Hub.owner);
    m.jumpIf("zero", "spare", label);
  }

  function identifyThread(): void {
    m.call(threads.self);
    if (parts.narrowThreadIds) m.narrow("result");
  }

  function copy(to: Register, from: Register, start: number, end: number): void {
    for (let offset = start; offset < end; offset += 8) {
      m.load("spare", from, offset);
      m.store(to, offset, "spare");
    }
  }

  function clear(base: Register, start: number, end: number = start + 8): void {
    m.set("spare", 0n);
    for (let offset = start; offset < end; offset += 8) m.store(base, offset, "spare");
  }

  function frameFromMailbox(): void {
    m.set("frame", parts.mailbox);
    m.load("frame", "frame", Frame.next);
  }

  /** On the JS thread. Results are zeroed first, in case JS cannot even start. */
  function runCallback(): void {
    m.set("saved", parts.mailbox);
    copy("saved", "frame", 0, Frame.integerResults);
    clear("saved", Frame.integerResults, Frame.resultsEnd);
    m.call(parts.runCallback);
    copy("frame", "saved", Frame.integerResults, Frame.resultsEnd);
  }

  /** Puts the frame in the inbox. Only the first one there rings, as JS takes them all at once. */
  function post(): void {
    const closed: Label = {};
    lock();
    m.set("saved", 1n);
    jumpIfClosed(closed);
    m.load("saved", "hub", Hub.inbox);
    m.store("frame", Frame.next, "saved");
    m.store("hub", Hub.inbox, "frame");
    m.load("spare", "hub", Hub.nextCondition);
    m.store("frame", Frame.condition, "spare");
    m.load("spare", "spare", NEXT_CONDITION);
    m.store("hub", Hub.nextCondition, "spare");
    m.code.place(closed);
    unlock();
    unless("notZero", "saved", () => {
      if (parts.doorbell === undefined) m.call(threads.wakeOne, ["hub", Hub.inboxReady]);
      else m.call(...parts.doorbell);
    });
  }

  /** Waits until `fetch` loads something other than zero into `spare`, or the hub closes. */
  function awaitValue(condition: Operand, fetch: () => void): void {
    const done: Label = {};
    lock();
    const check = m.code.place();
    fetch();
    m.jumpIf("notZero", "spare", done);
    jumpIfClosed(done);
    wait(condition);
    m.jump(check);
    m.code.place(done);
    unlock();
  }

  function postAndWait(): void {
    post();
    m.load("saved", "frame", Frame.condition);
    awaitValue("saved", () => m.load("spare", "frame", Frame.answered, 32));
  }

  function callback(): void {
    const foreign: Label = {};
    const done: Label = {};
    // Whatever the JS engine does meanwhile, C finds its errno as it left it.
    saveErrors(m, errors);
    identifyThread();
    m.load("spare", "hub", Hub.owner);
    m.subtract("spare", "result");
    m.jumpIf("notZero", "spare", foreign);
    runCallback();
    m.jump(done);
    m.code.place(foreign);
    m.store("frame", Frame.thread, "result");
    clear("frame", Frame.integerResults, Frame.resultsEnd);
    m.store("frame", Frame.job, "spare");
    m.store("frame", Frame.answered, "spare", 32);
    postAndWait();
    m.code.place(done);
    setErrors(m, errors, "saved");
  }

  function run(): void {
    frameFromMailbox();
    runCallback();
  }

  function answer(): void {
    frameFromMailbox();
    // Read first: once it is answered, the frame may be gone.
    m.load("saved", "frame", Frame.condition);
    lock();
    m.set("spare", 1n);
    m.store("frame", Frame.answered, "spare", 32);
    unlock();
    m.call(threads.wakeAll, "saved");
  }

  /** Only a job that finds the queue empty wakes a thread; `work` wakes the next if need be. */
  function submit(): void {
    const queued: Label = {};
    const first: Label = {};
    frameFromMailbox();
    clear("frame", Frame.next);
    lock();
    m.load("saved", "hub", Hub.firstJob);
    m.jumpIf("zero", "saved", first);
    m.load("spare", "hub", Hub.lastJob);
    m.store("spare", Frame.next, "frame");
    m.jump(queued);
    m.code.place(first);
    m.store("hub", Hub.firstJob, "frame");
    m.code.place(queued);
    m.store("hub", Hub.lastJob, "frame");
    unlock();
    unless("notZero", "saved", () => m.call(threads.wakeOne, ["hub", Hub.workReady]));
  }

  function work(): void {
    const found: Label = {};
    const closed: Label = {};
    const nextJob = m.code.place();
    lock();
    const check = m.code.place();
    jumpIfClosed(closed);
    m.load("frame", "hub", Hub.firstJob);
    m.jumpIf("notZero", "frame", found);
    wait(["hub", Hub.workReady]);
    m.jump(check);
    m.code.place(found);
    m.load("saved", "frame", Frame.next);
    m.store("hub", Hub.firstJob, "saved");
    unlock();
    unless("zero", "saved", () => m.call(threads.wakeOne, ["hub", Hub.workReady]));
    identifyThread();
    m.store("frame", Frame.thread, "result");
    callFrameWithErrors(m, errors);
    // The thread is no longer this job's, so a later callback's error is not either.
    clear("frame", Frame.thread);
    // A string may lie in this thread's own storage, so JS reads it before the next job runs.
    m.load("spare", "frame", Frame.answered, 32);
    unless("notZero", "spare", postAndWait);
    post();
    m.jump(nextJob);
    m.code.place(closed);
    unlock();
  }

  function takeInbox(): void {
    lock();
    m.load("saved", "hub", Hub.inbox);
    clear("hub", Hub.inbox);
    unlock();
    m.set("spare", parts.mailbox);
    m.store("spare", Frame.next, "saved");
  }

  function open(): void {
    identifyThread();
    m.store("hub", Hub.owner, "result");
  }

  /** When the JS thread ends, idle threads leave and waiting callbacks give zero. */
  function close(): void {
    lock();
    clear("hub", Hub.owner);
    unlock();
    for (const condition of HUB_CONDITIONS) m.call(threads.wakeAll, ["hub", condition]);
    if (threads.deleteExitKey === undefined) return;
    m.load("saved", "hub", Hub.exitKey);
    m.call(threads.deleteExitKey, "saved");
  }

  return {
    open: m.routine(withHub(open)),
    close: m.routine(withHub(close)),
    callback: m.callbackRoutine(withHub(callback)),
    run: m.routine(withHub(run)),
    answer: m.routine(withHub(answer)),
    submit: m.routine(withHub(submit)),
    work: m.callingRoutine(withHub(work)),
    awaitInbox: m.routine(
      withHub(() => awaitValue(["hub", Hub.inboxReady], () => m.load("spare", "hub", Hub.inbox))),
    ),
    takeInbox: m.routine(withHub(takeInbox)),
  };
}
