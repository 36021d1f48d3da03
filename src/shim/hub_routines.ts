/** The machine code that opens and closes a hub, and that JS reads and answers its inbox with. */
import type { NativeCall } from "../../runtimes/runtime.ts";
import type { Label } from "./code_buffer.ts";
import type { HubCode } from "./hub_code.ts";
import { answerRing, Envelope, Hub, HubState, Queue } from "./hub_layout.ts";

export type HubRoutine =
  | "open"
  | "close"
  | "closeWithVm"
  | "ring"
  | "takeInbox"
  | "read"
  | "holdStack"
  | "releaseStack"
  | "answer"
  | "abandon";

/** `dismantle` takes the doorbell down. */
export function emitHubRoutines(
  code: HubCode,
  dismantle: NativeCall | undefined,
): Record<HubRoutine, Label> {
  const { m, parts: { threads } } = code;

  function open(): void {
    code.identifyThread();
    m.store("hub", Hub.owner, "result");
  }

  function wakeEveryone(): void {
    for (const condition of answerRing()) m.call(threads.wakeAll, ["hub", condition]);
    m.load("saved", "hub", Hub.queues);
    code.block((end) => {
      const next = m.code.place();
      m.jumpIf("zero", "saved", end);
      m.call(threads.wakeAll, ["saved", Queue.ready]);
      m.load("saved", "saved", Queue.next);
      m.jump(next);
    });
  }

  /** Idle threads leave and callbacks give zero from here on. Twice is harmless. */
  function close(): void {
    code.put("hub", Hub.owner, 0n);
    code.block((end) => {
      code.jumpUnlessOpen(end);
      code.block((alone) => {
        code.jumpIfAlone(alone);
        code.lock();
        code.put("hub", Hub.state, HubState.closing);
        code.unlock();
        wakeEveryone();
        code.lock(Hub.bellLock);
        if (dismantle) m.call(...dismantle);
        code.unlock(Hub.bellLock);
      });
      code.put("hub", Hub.state, HubState.closed);
    });
  }

  /** The thread's own hook is then not needed, and its key is scarce. */
  function closeWithVm(): void {
    close();
    const { deleteExitKey } = threads;
    if (deleteExitKey === undefined) return;
    code.block((end) => {
      m.load("saved", "hub", Hub.exitKey);
      m.jumpIf("zero", "saved", end);
      code.put("hub", Hub.exitKey, 0n);
      m.call(deleteExitKey, ["saved", -1]);
    });
  }

  function takeInbox(): void {
    code.put("hub", Hub.subject, 0n);
    code.block((end) => {
      code.jumpUnlessOpen(end);
      code.lock();
      m.load("spare", "hub", Hub.inbox);
      m.store("hub", Hub.subject, "spare");
      code.put("hub", Hub.inbox, 0n);
      code.unlock();
    });
  }

  /** For a routine about the envelope in `subject`, which a closed hub may have freed. */
  const aboutEnvelope = (body: (end: Label) => void) => (): void =>
    code.block((end) => {
      code.jumpUnlessOpen(end);
      m.load("saved", "hub", Hub.subject);
      body(end);
    });

  function read(): void {
    m.set("frame", ["hub", Hub.desk]);
    code.copy("frame", "saved", 0, Envelope.size);
  }

  /** Leaves zero in `subject` if the thread's stack is gone. The lock is taken either way. */
  function holdStack(): void {
    code.lock(Hub.stackLock);
    code.block((end) => {
      code.block((gone) => {
        code.jumpUnlessOpen(gone);
        m.load("saved", "hub", Hub.subject);
        code.jumpIf("zero", "saved", Envelope.abandoned, end);
      });
      code.put("hub", Hub.subject, 0n);
    });
  }

  /** Lets the envelope's thread go on, or frees the envelope if none waits. */
  function answer(end: Label): void {
    code.block((unwanted) => {
      code.jumpIf("zero", "saved", Envelope.waits, unwanted);
      code.lock();
      code.block((abandoned) => {
        code.jumpIf("notZero", "saved", Envelope.abandoned, abandoned);
        // Read first: once it is answered, the envelope may be gone.
        m.load("frame", "saved", Envelope.condition);
        code.put("saved", Envelope.answered, 1n);
        code.unlock();
        m.call(threads.wakeAll, "frame");
        m.jump(end);
      });
      code.unlock();
    });
    m.call(threads.free, "saved");
  }

  /** A thread that is cancelled runs this on its envelope, with the lock held and before its stack is unwound. */
  function abandon(): void {
    code.unlock();
    code.lock(Hub.stackLock);
    code.lock();
    m.load("saved", "frame", Envelope.answered);
    code.put("frame", Envelope.abandoned, 1n);
    code.unlock();
    code.unlock(Hub.stackLock);
    code.block((leftToJs) => {
      m.jumpIf("zero", "saved", leftToJs);
      m.call(threads.free, "frame");
    });
  }

  const routine = (body: () => void): Label => m.routine(code.withHub(body));
  return {
    open: routine(open),
    close: routine(close),
    closeWithVm: routine(closeWithVm),
    ring: routine(() => code.ring()),
    takeInbox: routine(takeInbox),
    read: routine(aboutEnvelope(read)),
    holdStack: routine(holdStack),
    releaseStack: routine(() => code.unlock(Hub.stackLock)),
    answer: routine(aboutEnvelope(answer)),
    abandon: routine(abandon),
  };
}
