/**
 * Machine code for calls that C may leave early, by a C++ exception or through a `noReturn`
 * callback. Either way the call then seems to return, with `Unwinding.thrown` set in its frame.
 */
import type { ErrorState } from "../os/system.ts";
import type { Label } from "./code_buffer.ts";
import type { DispatcherCode } from "./dispatcher_code.ts";
import { answerConditions, Dispatcher } from "./dispatcher_layout.ts";
import { saveErrors, setErrors } from "./error_state.ts";
import { Frame, Status, Unwinding } from "./frame.ts";
import type { Machine, Register } from "./machine.ts";
import { emitFatalError } from "./message.ts";
import { WINDOWS_CATCHING_FRAME } from "./x64_machine.ts";

/** The value of `Unwinding.thrown` when there is no exception left to report. */
const ABANDONED = 1n;

/** Every C++ runtime's `exception_class` ends in "C++" and one more byte. Rust's does not. */
const [CPP_CLASS, CPP_CLASS_MASK] = [0x432b2b00n, 0xffffff00n];
const [UA_CLEANUP_PHASE, UA_FORCE_UNWIND] = [2n, 8n];
const [URC_HANDLER_FOUND, URC_INSTALL_CONTEXT, URC_CONTINUE_UNWIND] = [6n, 7n, 8n];

/** The codes with which MSVC and MinGW raise a C++ exception, and Windows' record of it. */
export const MSVC_EXCEPTION = 0xe06d7363n;
const MINGW_EXCEPTION = 0x20474343n;
export const ExceptionRecord = { code: 0, parameterCount: 24, information: 32 } as const;
const EXCEPTION_CONTINUE_SEARCH = 1n;
/** The offset of `private_` in MinGW's `_Unwind_Exception`. */
const MINGW_PRIVATE = 16;

export const NO_ENCLOSING_CALL = "a noReturn callback cannot leave its enclosing call. Bind the " +
  "function that C was called through, or load its library, with { unwind: true }.";

/** `pthread_getspecific`, `pthread_setspecific`, and a key for each thread's innermost frame. */
type LinuxCatcher = Readonly<Record<"get" | "set" | "key", bigint>>;
/** `RtlUnwind`, and the routine that reports an exception to JS. */
type WindowsCatcher = Readonly<Record<"unwind" | "report", bigint>>;

/** Jumps unless the bits of `result` that `mask` selects equal `value`. It overwrites `result`. */
function jumpUnless(m: Machine, mask: bigint, value: bigint, label: Label): void {
  m.set("spare", mask);
  m.and("result", "spare");
  m.set("spare", value);
  m.subtract("result", "spare");
  m.jumpIf("notZero", "result", label);
}

function setThrown(m: Machine, frame: Register, value: bigint): void {
  m.set("spare", value);
  m.store(frame, Unwinding.thrown, "spare");
}

/**
 * The Itanium ABI's personality routine. It never touches the unwinder's context, because a library
 * that links its C++ runtime statically has an unwinder of its own, whose context no other can read.
 * So it names no landing pad, and the unwinder resumes at the instruction after the call.
 */
function emitPersonality(m: Machine, { get, key }: LinuxCatcher): Label {
  return m.routine(() => {
    const [pass, end]: Label[] = [{}, {}];
    m.argument("dispatcher", 1);
    m.argument("saved", 3);
    m.load("result", "saved", 0);
    jumpUnless(m, CPP_CLASS_MASK, CPP_CLASS, pass);
    m.set("result", "dispatcher");
    jumpUnless(m, UA_FORCE_UNWIND, 0n, pass);
    m.set("spare", UA_CLEANUP_PHASE);
    m.and("dispatcher", "spare");
    m.set("result", URC_HANDLER_FOUND);
    m.jumpIf("zero", "dispatcher", end);
    m.call(get, key);
    m.store("result", Unwinding.thrown, "saved");
    m.set("result", URC_INSTALL_CONTEXT);
    m.jump(end);
    m.code.place(pass);
    m.set("result", URC_CONTINUE_UNWIND);
    m.code.place(end);
  });
}

/** A Windows exception handler. Like the personality routine, it resumes just after the call. */
function emitSehHandler(m: Machine, { unwind, report }: WindowsCatcher): Label {
  const parameter = (index: number): number => ExceptionRecord.information + index * 8;
  /** Follows a pointer that is relative to the throwing DLL. */
  function follow(offset: number): void {
    m.load("result", "result", offset, 32);
    m.load("spare", "frame", parameter(3));
    m.add("result", "spare");
  }
  return m.routine(() => {
    const [notMsvc, caught, pass]: Label[] = [{}, {}, {}];
    // `frame` is the exception's record, `saved` the catching routine's frame pointer, and
    // `dispatcher` the address after its call.
    m.argument("saved", 1);
    m.argument("dispatcher", 3);
    m.load("dispatcher", "dispatcher", 0);
    m.load("result", "frame", ExceptionRecord.code, 32);
    jumpUnless(m, 0xffff_ffffn, MSVC_EXCEPTION, notMsvc);
    // Rust's panics have this code too, but only a C++ type's name starts with a dot.
    m.load("result", "frame", parameter(2));
    m.jumpIf("zero", "result", pass);
    [12, 4, 4].forEach(follow);
    m.load("result", "result", 16, 32);
    jumpUnless(m, 0xffn, BigInt(".".charCodeAt(0)), pass);
    // MSVC's exception object is on the stack, so it must be read before that is unwound.
    m.call(report, "frame");
    m.load("result", "saved", WINDOWS_CATCHING_FRAME);
    setThrown(m, "result", ABANDONED);
    m.jump(caught);

    m.code.place(notMsvc);
    m.load("result", "frame", ExceptionRecord.code, 32);
    jumpUnless(m, 0xffff_ffffn, MINGW_EXCEPTION, pass);
    m.load("result", "frame", parameter(0));
    m.load("result", "result", 0);
    jumpUnless(m, CPP_CLASS_MASK, CPP_CLASS, pass);
    m.load("result", "frame", parameter(0));
    m.load("spare", "saved", WINDOWS_CATCHING_FRAME);
    m.store("spare", Unwinding.thrown, "result");
    // After each destructor, libgcc resumes unwinding towards the target that it finds here.
    (["saved", "dispatcher"] as const).forEach((register, index) => {
      m.store("result", MINGW_PRIVATE + 8 + index * 8, register);
      m.store("frame", parameter(1 + index), register);
    });
    m.set("spare", 4n);
    m.store("frame", ExceptionRecord.parameterCount, "spare", 32);

    m.code.place(caught);
    m.call(unwind, "saved", "dispatcher", "frame", 0n);
    m.code.place(pass);
    m.set("result", EXCEPTION_CONTINUE_SEARCH);
  });
}

/**
 * Emits `catchingCall`, which makes the call in a frame, and `abandonCall`, which makes that return
 * at once, as `longjmp` would. On Linux they hold no VM's addresses, so Workers can share them.
 * Without a catcher, C++ exceptions are not caught.
 */
export function emitCatchingCall(
  m: Machine,
  catcher: LinuxCatcher | WindowsCatcher | undefined,
): Record<"catchingCall" | "abandonCall", Label> {
  const local = catcher && "key" in catcher ? catcher : undefined;
  const landing: Label = {};
  /** Emits a call of `pthread_setspecific`, unless the outer value is this frame's address too. */
  function setInnermost(value: Register, unchanged: Label): void {
    m.set("result", "saved");
    m.subtract("result", "frame");
    m.jumpIf("zero", "result", unchanged);
    m.call(local!.set, local!.key, value);
    m.code.place(unchanged);
  }
  const catchingCall = m.catchingRoutine(() => {
    setThrown(m, "frame", 0n);
    if (local) {
      m.call(local.get, local.key);
      m.set("saved", "result");
      m.store("frame", Unwinding.outerInThread, "saved");
      setInnermost("frame", {});
    }
    m.callFrame();
    m.code.place(landing);
    if (!local) return;
    // A thread's first frame is left as the value. Nothing reads it between calls, and most later
    // calls have the same address, so they need not set it.
    const end: Label = {};
    m.load("saved", "frame", Unwinding.outerInThread);
    m.jumpIf("zero", "saved", end);
    setInnermost("saved", end);
  });
  catchingCall.personality = catcher &&
    ("key" in catcher ? emitPersonality(m, catcher) : emitSehHandler(m, catcher));
  const abandonCall = m.routine(() => {
    setThrown(m, "frame", ABANDONED);
    m.longJump(landing);
  });
  return { catchingCall, abandonCall };
}

/** What one VM's unwinding stubs and `noReturn` callbacks share. All are addresses. */
export interface UnwindingParts {
  readonly catchingCall: bigint;
  readonly abandonCall: bigint;
  /** The routine that reports a C++ exception to JS, and destroys it. */
  readonly report: bigint;
  readonly scratch: bigint;
  /**
   * Two 32-bit offsets in the scratch memory: the frame of the call that JS is about to make, and
   * that of the innermost unwinding call on the JS thread, or zero.
   */
  readonly frames: bigint;
  readonly status: bigint;
}

/** Emits the stubs for synchronous calls, and the one that a pool thread calls with its frame. */
export function emitUnwindingStubs(
  m: Machine,
  parts: UnwindingParts,
  errors: ErrorState,
): Record<"unwindingCall" | "unwindingCallWithErrors" | "unwindingJob", Label> {
  function call(withErrors: boolean): void {
    const end: Label = {};
    if (withErrors) setErrors(m, errors, "zero");
    m.call(parts.catchingCall, "frame");
    if (withErrors) saveErrors(m, errors);
    m.load("saved", "frame", Unwinding.thrown);
    m.set("result", "saved");
    m.set("spare", BigInt.asUintN(64, ~ABANDONED));
    m.and("result", "spare");
    m.jumpIf("zero", "result", end);
    m.call(parts.report, "saved");
    m.code.place(end);
  }

  const onJsThread = (withErrors: boolean): Label =>
    m.routine(() => {
      m.set("dispatcher", parts.frames);
      m.load("result", "dispatcher", 0, 32);
      m.set("frame", parts.scratch);
      m.add("frame", "result");
      m.load("spare", "dispatcher", 4, 32);
      m.store("frame", Unwinding.outer, "spare", 32);
      m.store("dispatcher", 4, "result", 32);
      m.set("spare", parts.status);
      m.load("spare", "spare", 0, 32);
      m.store("frame", Unwinding.status, "spare", 32);
      call(withErrors);
      m.load("spare", "frame", Unwinding.outer, 32);
      m.store("dispatcher", 4, "spare", 32);
    });

  return {
    unwindingCall: onJsThread(false),
    unwindingCallWithErrors: onJsThread(true),
    unwindingJob: m.routine(() => call(true)),
  };
}

/**
 * Emits what a `noReturn` callback does in place of returning, whether its function threw or could
 * not run at all. `jsThread` identifies the thread of the VM that made it.
 */
export function emitNoReturn(code: DispatcherCode, parts: UnwindingParts, jsThread: bigint): void {
  const { m } = code;
  const [elsewhere, abandon, stuck, parked]: Label[] = [{}, {}, {}, {}];
  m.set("dispatcher", code.parts.address);
  code.identifyThread();
  m.load("spare", "dispatcher", Dispatcher.owner);
  m.subtract("spare", "result");
  m.jumpIf("notZero", "spare", elsewhere);
  m.set("saved", parts.frames);
  m.load("saved", "saved", 4, 32);
  m.jumpIf("zero", "saved", stuck);
  m.set("spare", parts.scratch);
  m.add("saved", "spare");
  // If another callback has begun since that call, JS frames lie in between.
  m.set("result", parts.status);
  m.load("result", "result", 0, 32);
  m.load("spare", "saved", Unwinding.status, 32);
  m.subtract("result", "spare");
  jumpUnless(m, BigInt(Status.rejected - Status.running), 0n, stuck);
  m.code.place(abandon);
  m.call(parts.abandonCall, "saved");

  // For another thread, JS leaves the frame of its async call as the callback's result.
  m.code.place(elsewhere);
  m.load("saved", "frame", Frame.integerResults);
  m.jumpIf("notZero", "saved", abandon);
  m.set("spare", jsThread);
  m.subtract("result", "spare");
  m.jumpIf("notZero", "result", parked);
  m.code.place(stuck);
  emitFatalError(m, NO_ENCLOSING_CALL);

  // The VM has ended. The process should outlive a Worker, so this thread sleeps for good.
  m.code.place(parked);
  code.lock();
  const sleep = m.code.place();
  code.wait(["dispatcher", answerConditions()[0]]);
  m.jump(sleep);
}
