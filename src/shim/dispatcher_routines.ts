/** Machine code that opens and closes a dispatcher, and reads and answers its inbox for JS. */
import type { NativeCall } from "../../runtimes/runtime.ts";
import type { Label } from "./code_buffer.ts";
import type { DispatcherCode } from "./dispatcher_code.ts";
import {
  answerConditions,
  Dispatcher,
  DispatcherState,
  Queue,
  Request,
} from "./dispatcher_layout.ts";

export type DispatcherRoutine =
  | "open"
  | "close"
  | "closeWithVm"
  | "signal"
  | "takeInbox"
  | "read"
  | "holdStack"
  | "releaseStack"
  | "answer"
  | "abandon";

/** `closeWakeup` frees the wakeup when the dispatcher closes. */
export function emitDispatcherRoutines(
  code: DispatcherCode,
  closeWakeup: NativeCall | undefined,
): Record<DispatcherRoutine, Label> {
  const { m, parts: { threads } } = code;

  function open(): void {
    code.identifyThread();
    m.store("dispatcher", Dispatcher.owner, "result");
  }

  function wakeAllThreads(): void {
    for (const condition of answerConditions()) m.call(threads.wakeAll, ["dispatcher", condition]);
    m.load("saved", "dispatcher", Dispatcher.queues);
    code.block((end) => {
      const next = m.code.place();
      m.jumpIf("zero", "saved", end);
      m.call(threads.wakeAll, ["saved", Queue.ready]);
      m.load("saved", "saved", Queue.next);
      m.jump(next);
    });
  }

  /** Adds the queued calls in a list of requests to `taken`, so that closing can free them. */
  function noteTaken(list: number): void {
    m.load("saved", "dispatcher", list);
    code.block((end) => {
      const next = m.code.place();
      m.jumpIf("zero", "saved", end);
      code.block((notQueued) => {
        code.jumpIf("zero", "saved", Request.bytes, notQueued);
        m.set("spare", ["dispatcher", Dispatcher.taken]);
        m.store("saved", Request.previousLink, "spare");
        m.load("result", "spare", 0);
        m.store("spare", 0, "saved");
        m.store("saved", Request.nextTaken, "result");
        m.jumpIf("zero", "result", notQueued);
        m.set("spare", ["saved", Request.nextTaken]);
        m.store("result", Request.previousLink, "spare");
      });
      m.load("saved", "saved", Request.next);
      m.jump(next);
    });
  }

  /** Frees a request and its copies, and takes it out of `taken` if it is there. */
  function freeRequest(): void {
    code.block((unlinked) => {
      code.jumpIf("zero", "saved", Request.previousLink, unlinked);
      m.load("result", "saved", Request.nextTaken);
      m.store("spare", 0, "result");
      m.jumpIf("zero", "result", unlinked);
      m.store("result", Request.previousLink, "spare");
    });
    code.freeCopies();
    m.call(threads.free, "saved");
  }

  function freeTaken(): void {
    code.block((end) => {
      const next = m.code.place();
      m.load("saved", "dispatcher", Dispatcher.taken);
      m.jumpIf("zero", "saved", end);
      freeRequest();
      m.jump(next);
    });
  }

  /** Makes idle threads exit, and later callbacks return zero. It may be called twice. */
  function close(): void {
    code.put("dispatcher", Dispatcher.owner, 0n);
    code.block((end) => {
      code.jumpUnlessOpen(end);
      code.block((alone) => {
        code.jumpIfAlone(alone);
        code.block((none) => {
          m.load("saved", "dispatcher", Dispatcher.beforeClose);
          m.jumpIf("zero", "saved", none);
          m.call("saved");
        });
        code.lock();
        code.put("dispatcher", Dispatcher.state, DispatcherState.closing);
        // Once the lock is released, the threads that wait free their requests in the inbox.
        noteTaken(Dispatcher.inbox);
        code.unlock();
        wakeAllThreads();
        freeTaken();
        code.lock(Dispatcher.wakeupLock);
        if (closeWakeup) m.call(...closeWakeup);
        code.unlock(Dispatcher.wakeupLock);
      });
      code.put("dispatcher", Dispatcher.state, DispatcherState.closed);
    });
  }

  /** Also deletes the thread-exit hook, since a process has few TLS keys. */
  function closeWithVm(): void {
    close();
    const { deleteExitKey } = threads;
    if (deleteExitKey === undefined) return;
    code.block((end) => {
      m.load("saved", "dispatcher", Dispatcher.exitKey);
      m.jumpIf("zero", "saved", end);
      code.put("dispatcher", Dispatcher.exitKey, 0n);
      m.call(deleteExitKey, ["saved", -1]);
    });
  }

  function takeInbox(): void {
    code.put("dispatcher", Dispatcher.operand, 0n);
    code.block((end) => {
      code.jumpUnlessOpen(end);
      code.lock();
      m.load("spare", "dispatcher", Dispatcher.inbox);
      m.store("dispatcher", Dispatcher.operand, "spare");
      code.put("dispatcher", Dispatcher.inbox, 0n);
      code.unlock();
      noteTaken(Dispatcher.operand);
    });
  }

  /** Loads the request in `operand`, unless the dispatcher is closed and it may be freed. */
  const aboutRequest = (body: (end: Label) => void) => (): void =>
    code.block((end) => {
      code.jumpUnlessOpen(end);
      m.load("saved", "dispatcher", Dispatcher.operand);
      body(end);
    });

  function read(): void {
    m.set("frame", ["dispatcher", Dispatcher.staging]);
    code.copy("frame", "saved", 0, Request.size);
  }

  /** Takes the stack lock, and sets `operand` to zero if the request's thread was cancelled. */
  function holdStack(): void {
    code.lock(Dispatcher.stackLock);
    code.block((end) => {
      code.block((gone) => {
        code.jumpUnlessOpen(gone);
        m.load("saved", "dispatcher", Dispatcher.operand);
        code.jumpIf("zero", "saved", Request.abandoned, end);
      });
      code.put("dispatcher", Dispatcher.operand, 0n);
    });
  }

  /** Resumes the request's thread, or frees the request if no thread waits for it. */
  function answer(end: Label): void {
    code.block((unwanted) => {
      code.jumpIf("zero", "saved", Request.waits, unwanted);
      code.lock();
      code.block((abandoned) => {
        code.jumpIf("notZero", "saved", Request.abandoned, abandoned);
        // This is read first, because the thread may free the request once it is answered.
        m.load("frame", "saved", Request.condition);
        code.put("saved", Request.answered, 1n);
        code.unlock();
        m.call(threads.wakeAll, "frame");
        m.jump(end);
      });
      code.unlock();
    });
    code.countBytes(Dispatcher.freedBytes);
    freeRequest();
  }

  /** The cleanup handler of a cancelled thread. It starts with the lock held, before unwinding. */
  function abandon(): void {
    code.unlock();
    code.lock(Dispatcher.stackLock);
    code.lock();
    m.load("saved", "frame", Request.answered);
    code.put("frame", Request.abandoned, 1n);
    code.unlock();
    code.unlock(Dispatcher.stackLock);
    code.block((leftToJs) => {
      m.jumpIf("zero", "saved", leftToJs);
      m.call(threads.free, "frame");
    });
  }

  const routine = (body: () => void): Label => m.routine(code.withDispatcher(body));
  return {
    open: routine(open),
    close: routine(close),
    closeWithVm: routine(closeWithVm),
    signal: routine(() => code.signal()),
    takeInbox: routine(takeInbox),
    read: routine(aboutRequest(read)),
    holdStack: routine(holdStack),
    releaseStack: routine(() => code.unlock(Dispatcher.stackLock)),
    answer: routine(aboutRequest(answer)),
    abandon: routine(abandon),
  };
}
