/** The machine code that every callback's thunk jumps to. */
import type { NativeCall } from "../../runtimes/runtime.ts";
import type { ErrorState } from "../os/system.ts";
import type { Cancellation, StackBounds } from "../os/threads.ts";
import type { Label } from "./code_buffer.ts";
import { saveErrors, setErrors } from "./error_state.ts";
import { Frame, OUTCOME, Outcome, Rejection, Status } from "./frame.ts";
import type { DispatcherCode } from "./dispatcher_code.ts";
import { Dispatcher, Request } from "./dispatcher_layout.ts";
import { emitMessage } from "./message.ts";

export interface CallbackParts {
  /** The mailbox: a frame in memory that JS can reach, to which the native frame is copied. */
  readonly mailbox: bigint;
  /** The runtime's own callback, which runs the JS function that the mailbox names. */
  readonly runCallback: bigint;
  /** The JS thread's stack. */
  readonly stack: StackBounds;
  /** The lowest address from which JS may be entered, if the runtime cannot check that itself. */
  readonly floor: bigint | undefined;
  /** What to call if `runCallback` returns before JS has finished. */
  readonly terminate: NativeCall | undefined;
  /** The address of the 32-bit status word, which the latest `Rejection` follows. */
  readonly status: bigint;
  /** The dispatcher's cleanup handler for a cancelled thread. */
  readonly abandon: bigint;
  readonly errors: ErrorState;
}

const NO_WAKEUP = "a callback from another thread got zero, because tsdc cannot wake this " +
  "runtime's event loop. Calling ref() on the callback throws an error that says why.";

const SIGN_BIT = 1n << 63n;

/** Offsets in Apple's `__darwin_pthread_handler_rec`, and of the list of them in a `pthread_t`. */
const DarwinCleanup = { routine: 0, argument: 8, next: 16, inThread: 8 } as const;

/** Makes `sleep` the one place where the thread can be cancelled. */
function cancellable(
  code: DispatcherCode,
  how: Cancellation,
  handler: bigint,
  sleep: () => void,
): void {
  const { m, parts: { threads, address } } = code;
  if (how.cleanup) m.call(how.cleanup.push, ["frame", Frame.cleanup], handler, "saved");
  else {
    code.put("frame", Frame.cleanup + DarwinCleanup.routine, handler);
    m.store("frame", Frame.cleanup + DarwinCleanup.argument, "saved");
    m.call(threads.self);
    m.load("spare", "result", DarwinCleanup.inThread);
    m.store("frame", Frame.cleanup + DarwinCleanup.next, "spare");
    m.set("spare", ["frame", Frame.cleanup]);
    m.store("result", DarwinCleanup.inThread, "spare");
  }
  m.load("dispatcher", "saved", Request.cancelState);
  m.call(how.setState, "dispatcher", 0n);
  m.set("dispatcher", address);
  sleep();
  m.call(how.setState, how.disabled, 0n);
  if (how.cleanup) m.call(how.cleanup.pop, ["frame", Frame.cleanup], 0n);
  else {
    m.call(threads.self);
    m.load("spare", "frame", Frame.cleanup + DarwinCleanup.next);
    m.store("result", DarwinCleanup.inThread, "spare");
  }
}

/** What makes a callback routine differ from the ordinary one. */
export interface CallbackVariant {
  /** Emits what the callback does if it has no tail call to make. */
  readonly insteadOfReturn?: (code: DispatcherCode) => void;
  /** Emits code that queues another thread's call and jumps to `done`, or falls through to wait. */
  readonly queue?: (code: DispatcherCode, done: Label) => void;
}

export function emitCallbackRoutine(
  code: DispatcherCode,
  parts: CallbackParts,
  { insteadOfReturn, queue }: CallbackVariant = {},
): Label {
  const { m, parts: { threads } } = code;
  const clearResults = (): void => code.clear("frame", Frame.integerResults, Frame.resultsEnd);

  function jumpIfFrame(side: "below" | "above", bound: bigint, label: Label): void {
    m.set("result", "frame");
    m.set("spare", bound);
    m.subtract("result", "spare");
    m.set("spare", SIGN_BIT);
    m.and("result", "spare");
    m.jumpIf(side === "below" ? "notZero" : "zero", "result", label);
  }

  function addToStatus(amount: number): void {
    m.set("saved", parts.status);
    m.load("spare", "saved", 0, 32);
    m.set("spare", ["spare", amount]);
    m.store("saved", 0, "spare", 32);
  }

  function reject(reason: number, done: Label): void {
    const step = BigInt(Status.rejected);
    clearResults();
    m.set("saved", parts.status);
    m.load("spare", "saved", 0, 32);
    // The lowest bit stays set while the others count, so the field never wraps round to zero.
    m.set("result", BigInt.asUintN(32, ~step));
    m.and("spare", "result");
    m.set("result", step * 3n);
    m.add("spare", "result");
    m.store("saved", 0, "spare", 32);
    m.set("spare", BigInt(reason));
    m.store("saved", 4, "spare", 32);
    m.jump(done);
  }

  function onJsThread(done: Label): void {
    const [otherStack, tooDeep, unfinished]: Label[] = [{}, {}, {}];
    // The engines abort if JS runs on a stack that they do not know, such as a coroutine's.
    jumpIfFrame("below", parts.stack.low, otherStack);
    jumpIfFrame("above", parts.stack.high, otherStack);
    if (parts.floor !== undefined) jumpIfFrame("below", parts.floor, tooDeep);
    // The count is kept here and not in JS, so that it stays right when JS is terminated.
    addToStatus(Status.running);
    m.set("saved", parts.mailbox);
    code.copy("saved", "frame", Frame.slot, Frame.integerResults);
    // C gets zero even if JS cannot start.
    code.clear("saved", Frame.integerResults, Frame.resultsEnd);
    m.call(parts.runCallback);
    code.copy("frame", "saved", Frame.integerResults, Frame.resultsEnd);
    m.load("result", "saved", OUTCOME, 32);
    code.put("saved", OUTCOME, 0n);
    code.block((returns) => {
      m.set("spare", ["result", -Outcome.tailCall]);
      m.jumpIf("notZero", "spare", returns);
      code.copy("frame", "saved", Frame.target, Frame.target + 8);
      code.copy("frame", "saved", Frame.integers, Frame.floats);
    });
    addToStatus(-Status.running);
    if (parts.terminate) m.jumpIf("zero", "result", unfinished);
    m.jump(done);
    m.code.place(otherStack);
    reject(Rejection.otherStack, done);
    m.code.place(tooDeep);
    reject(Rejection.tooDeep, done);
    if (!parts.terminate) return;
    m.code.place(unfinished);
    m.call(...parts.terminate);
    reject(Rejection.terminated, done);
  }

  function onOtherThread(done: Label): void {
    clearResults();
    code.jumpUnlessOpen(done);
    code.jumpIfAlone(done);
    if (!code.parts.signal) {
      code.jumpIf("notZero", "dispatcher", Dispatcher.warned, done);
      code.put("dispatcher", Dispatcher.warned, 1n);
      return emitMessage(m, NO_WAKEUP);
    }
    queue?.(code, done);
    m.call(threads.calloc, 1n, BigInt(Request.size));
    m.jumpIf("zero", "result", done);
    m.set("saved", "result");
    m.store("saved", Request.frame, "frame");
    code.put("saved", Request.waits, 1n);
    code.identifyThread();
    m.store("saved", Request.thread, "result");
    const { cancellation } = threads;
    if (!cancellation) {
      code.postAndWait();
      return m.call(threads.free, "saved");
    }
    m.call(cancellation.setState, cancellation.disabled, ["saved", Request.cancelState]);
    code.postAndWait((sleep) => cancellable(code, cancellation, parts.abandon, sleep));
    m.load("dispatcher", "saved", Request.cancelState);
    m.call(threads.free, "saved");
    m.call(cancellation.setState, "dispatcher", 0n);
  }

  return m.callbackRoutine(code.withDispatcher(() => {
    // Whatever the JS engine does meanwhile, C finds its errno as it left it.
    saveErrors(m, parts.errors);
    code.put("frame", Frame.target, 0n);
    code.block((done) => {
      code.block((foreign) => {
        code.identifyThread();
        m.load("spare", "dispatcher", Dispatcher.owner);
        m.subtract("spare", "result");
        m.jumpIf("notZero", "spare", foreign);
        onJsThread(done);
      });
      onOtherThread(done);
    });
    setErrors(m, parts.errors, "saved");
    code.block((returns) => {
      code.jumpIf("zero", "frame", Frame.target, returns);
      m.tailCall();
    });
    insteadOfReturn?.(code);
  }));
}
