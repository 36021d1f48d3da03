/** Installs the crash handler for this VM, and writes the part of the report that needs JS. */
import type { Shape } from "../../../runtimes/runtime.ts";
import { newCallback } from "../../callbacks/callback.ts";
import { symbolAt } from "../../calls/origin.ts";
import { tiers } from "../../calls/tiers.ts";
import { scratch } from "../../convert/scratch.ts";
import { prepareStringReader } from "../../convert/short_strings.ts";
import { UnsupportedError } from "../../errors.ts";
import { hooks } from "../../hooks.ts";
import { ffi, hostTarget } from "../../host.ts";
import { once } from "../../caching.ts";
import { libc } from "../../os/c_functions.ts";
import { system } from "../../os/current.ts";
import { plural } from "../../plural.ts";
import { Frame } from "../../shim/frame.ts";
import { enclosingJob } from "../../threads/jobs.ts";
import { JsStack } from "../js_stack.ts";
import { allocateWords, peek, poke, viewAt } from "../memory.ts";
import { unobserved } from "../observe.ts";
import { atExit, hex, lineState, printError, section } from "../output.ts";
import { compileRoutine, field, resultOf } from "../routines.ts";
import { LINUX_CRASHES } from "./linux.ts";
import { Crash, CrashStep, NativeFrame, Reporter } from "./record.ts";
import type { CrashSystem } from "./steps.ts";
import { WINDOWS_CRASHES } from "./windows.ts";

/** What `tsdc/debug` adds to a report. */
export const crashDetails: {
  /** Returns the call that an async job, or else the JS thread, is making. */
  callOf?(job: object | undefined): { name: string; started?: JsStack } | undefined;
  /** Explains a fault in guarded memory. */
  explain?(address: bigint, culprit: string): { cause: string; sections: string } | undefined;
} = {};

const REPORT_SECONDS = 10;
const SHOWN_JS_FRAMES = 64;
/** Of a longer backtrace, this many frames are shown from each end. */
const SHOWN_AT_EACH_END = 20;
/** No system maps anything below this. */
const SMALL_NUMBER = 0x1_0000n;
/** A fault this near to the stack pointer is taken for an overflow. */
const STACK_REACH = 0x1_0000n;

/** Calls a C function through the runtime alone, which needs nothing to be assembled or loaded. */
function callRaw(address: bigint, shape: Shape, ...args: unknown[]): unknown {
  const { direct, directSlow } = ffi();
  return (directSlow?.(address, shape) ?? direct(address, undefined, shape)!.call)(...args);
}

interface CFrame {
  readonly pc: bigint;
  readonly frameRegister: bigint;
  /** How many times in a row it appears, as in a recursion. */
  count: number;
}

function readBacktrace(crash: bigint): CFrame[] {
  const start = peek(crash, Crash.frames);
  const list = viewAt(start, Number(peek(crash, Crash.framesEnd) - start));
  const frames: CFrame[] = [];
  for (let at = 0; at < list.byteLength; at += NativeFrame.size) {
    const pc = list.getBigUint64(at + NativeFrame.pc, true);
    const frameRegister = list.getBigUint64(at + NativeFrame.frameRegister, true);
    if (frames.at(-1)?.pc === pc) frames.at(-1)!.count++;
    else if (pc !== 0n) frames.push({ pc, frameRegister, count: 1 });
  }
  return frames;
}

/** Returns a line for each of C's frames. It stops at the code of tsdc or of the runtime. */
function describeBacktrace(os: CrashSystem, frames: readonly CFrame[]): string[] {
  const omitted = frames.length - 2 * SHOWN_AT_EACH_END;
  const shown = omitted > 0 ? frames.toSpliced(SHOWN_AT_EACH_END, omitted) : frames;
  const lines: string[] = [];
  for (const [index, { pc, count }] of shown.entries()) {
    // A return address may already belong to the next line or function, so this uses the call's.
    const place = os.locate(index === 0 ? pc : pc - 1n);
    // On Windows, the backtrace of an `abort` starts in the handler.
    if (index === 0 && place?.owner === "shim") continue;
    const isCaller = index === shown.length - 1 && place?.owner === "runtime";
    if (index > 0 && (!place || place.owner === "shim" || isCaller)) break;
    if (omitted > 0 && index === SHOWN_AT_EACH_END) lines.push(`... ${omitted} more`);
    const where = place ? `${place.path}+${hex(place.offset)}` : hex(pc);
    lines.push(place?.symbol ? `at ${place.symbol} (${where})` : `at ${where}`);
    if (count > 1) lines.push(`... ${plural(count - 1, "more time")}`);
  }
  return lines;
}

/** Returns the address of the `Frame` of the innermost synchronous call through the shim. */
function frameInScratch(os: CrashSystem, frames: readonly CFrame[]): bigint | undefined {
  const { address, bytes } = scratch();
  const isInScratch = (at: bigint): boolean => at >= address && at < address + BigInt(bytes.length);
  // The shim's frames are the last, or nearly so.
  return frames.slice(-4).find(({ pc, frameRegister }) => {
    return isInScratch(frameRegister) && os.locate(pc)?.owner === "shim";
  })?.frameRegister;
}

/** Names the function that a `Frame` calls, which a tail call may have taken off the stack. */
function targetOf(os: CrashSystem, frame: bigint | undefined): string | undefined {
  if (frame === undefined) return undefined;
  const target = peek(frame, Frame.target);
  return symbolAt(target)?.name ?? os.locate(target)?.symbol ?? `the function at ${hex(target)}`;
}

function likelyCause(os: CrashSystem, crash: bigint, culprit: string): string | undefined {
  const kind = os.kindOf(Number(peek(crash, Crash.signal)));
  if (kind === "abort") {
    return `${culprit} gave up, as after a failed assert or a double free. Look for its message above.`;
  }
  const address = peek(crash, Crash.address);
  const distance = address - peek(crash, Crash.sp);
  const hasAddress = peek(crash, Crash.hasAddress) !== 0n;
  if (kind === "overflow" || hasAddress && distance > -STACK_REACH && distance < STACK_REACH) {
    return `${culprit} overflowed the stack.`;
  }
  if (kind !== "access") return undefined;
  if (!hasAddress) return `${culprit} used a pointer that is invalid or misaligned.`;
  if (address === peek(crash, Crash.pc)) {
    return `${culprit} called ${address === 0n ? "a null" : "an invalid"} function pointer.`;
  }
  if (address === 0n) return `${culprit} used a null pointer.`;
  if (address < SMALL_NUMBER) {
    return `${culprit} used a small number as a pointer, or a member of a null pointer.`;
  }
  const isInt = address >> 32n === 0n || BigInt.asIntN(64, address) >> 31n === -1n;
  return `${culprit} used an invalid pointer, or wrote to read-only memory.` +
    (isInt ? "\nThe address fits in 32 bits, so a signature may mix up an int and a pointer." : "");
}

function describeCrash(os: CrashSystem, crash: bigint, reporter: bigint): string {
  const stack = new JsStack(describeCrash, SHOWN_JS_FRAMES);
  const thread = peek(crash, Crash.thread);
  const isJsThread = thread === peek(reporter, Reporter.thread);
  const job = isJsThread ? undefined : enclosingJob(thread, undefined);
  const frames = readBacktrace(crash);
  const known = crashDetails.callOf?.(job);
  const name = known?.name ?? (job ? targetOf(os, job.frame) : stack.boundFunction() ??
    (isJsThread ? targetOf(os, frameInScratch(os, frames)) : undefined));

  const first = os.locate(frames[0]?.pc ?? 0n);
  const culprit = name || first?.owner === "library" && !isJsThread ? "C" : "The program";
  const guarded = peek(crash, Crash.hasAddress)
    ? crashDetails.explain?.(peek(crash, Crash.address), culprit)
    : undefined;
  const where = job
    ? `It happened in an async call to ${name}.`
    : !isJsThread
    ? "It happened on a thread that C started, or in a Worker that has not imported the reporter." +
      (name ? `\nJavaScript was in a call to ${name}.` : "")
    : name
    ? `It happened in a call to ${name}.`
    : "It did not happen in a call that tsdc can name.\n" +
      "JavaScript may have used the address itself, through read(), write(), a Ref or an overlay.";
  const cause = guarded?.cause ?? likelyCause(os, crash, culprit);
  return `${cause ? `${cause}\n` : ""}${where}\n${guarded?.sections ?? ""}` +
    section("C backtrace", describeBacktrace(os, frames)) +
    (job
      ? section("JavaScript started the call", known?.started?.lines() ?? [])
      : section("JavaScript stack", isJsThread || name ? stack.lines() : []));
}

let isReporting = false;

function report(os: CrashSystem, crash: bigint, reporter: bigint): void {
  // The callback of a crash on another thread may be both queued and run by a signal.
  if (isReporting) return;
  isReporting = true;
  poke(crash, Crash.reportingThread, peek(reporter, Reporter.thread));
  // This hangs if C crashed inside malloc, and then the first, short deadline applies.
  libc.free(libc.malloc(0x4000n));
  callRaw(peek(crash, Crash.setDeadline), "i)v", REPORT_SECONDS);
  // The handler's first line has ended any line of the trace.
  lineState.open = undefined;
  printError(describeCrash(os, crash, reporter));
  poke(crash, Crash.isReported, 1n);
  // The event loop must not go on while the crashed thread wakes up.
  const isJsThread = peek(crash, Crash.thread) === peek(reporter, Reporter.thread);
  if (!isJsThread) callRaw(peek(crash, Crash.die), ")v");
}

/** An installed reporter, and the addresses of its `Crash` and `Reporter`. */
export interface CrashReporting {
  readonly os: CrashSystem;
  readonly crash: bigint;
  readonly reporter: bigint;
  /**
   * Has the event loop report other threads' crashes from now on, which is safer than interrupting
   * JS with a signal. It needs all that a callback does, and so would double the import's time.
   */
  useEventLoop(): void;
}

function install(os: CrashSystem): CrashReporting {
  const reporter = allocateWords(Reporter.size / 8);
  const run = (): void => report(os, crash, reporter);
  poke(reporter, Reporter.callback, ffi().callback(run));
  const threads = system().threads();
  const thread = BigInt(callRaw(threads.self, ")L") as bigint);
  poke(reporter, Reporter.thread, BigInt.asUintN(threads.narrowIds ? 32 : 64, thread));
  const { low, high } = threads.stack();
  poke(reporter, Reporter.stackLow, low);
  poke(reporter, Reporter.stackHigh, high);
  const crash = os.install(reporter);
  os.adoptThread(crash, reporter);

  const useEventLoop = once(() => {
    const callback = unobserved(() => newCallback(")v", run));
    poke(reporter, Reporter.queuedCallback, callback.pointer);
    // Bun does not run the event loop again if the program has no more work, and would exit with 0.
    atExit(() => {
      const isWaiting = peek(crash, Crash.step) !== BigInt(CrashStep.none);
      if (isWaiting && peek(crash, Crash.reporter) === reporter) run();
    });
    return callback;
  });
  // Windows has no signal with which to interrupt JS.
  if (hostTarget().os === "windows") useEventLoop();

  const threadRoutines = new Map<bigint, bigint>();
  const wrap = (routine: bigint): bigint =>
    compileRoutine("reportingThread", (r) => {
      r.return(resultOf(field(crash, Crash.runThread), reporter, routine, r.argument(0)));
    });
  hooks.wrapThread = (routine) => {
    useEventLoop();
    return threadRoutines.get(routine) ?? threadRoutines.set(routine, wrap(routine)).get(routine)!;
  };
  // A first `call` would go through the runtime's FFI, and leave no trace of its target.
  tiers.callsAtOnce = 0;
  // After a fault in Deno's own string reader, any use of its FFI panics. tsdc's reader first calls
  // C's `strncpy`, so a bad address faults there instead, where it can be reported.
  if ("Deno" in globalThis) prepareStringReader();
  return { os, crash, reporter, useEventLoop };
}

/** Turns crash reports on, once. Where they cannot work, it says so and returns false. */
export const reportCrashes: () => CrashReporting | false = once(() => {
  const { os, name } = hostTarget();
  // A missing FFI or permission is an error here, as it is at any first use of tsdc.
  system();
  if (os === "darwin") {
    printError(`tsdc: crash reports and guard pages are not built for ${name}.\n`);
    return false;
  }
  try {
    return install(os === "linux" ? LINUX_CRASHES : WINDOWS_CRASHES);
  } catch (error) {
    if (!(error instanceof UnsupportedError)) throw error;
    printError(`tsdc: crash reports and guard pages are off: ${error.message}\n`);
    return false;
  }
});
