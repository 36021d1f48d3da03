/**
 * The machine code that takes a crash from the fault to the death of the process, on any OS.
 *
 * JavaScript writes the better report, but it cannot always run: a double free aborts with malloc's
 * lock held, and a wild write may have damaged the engine. So the signal is printed first, JS gets
 * a deadline, and code that allocates nothing prints the backtrace if JS faults or hangs.
 */
import { system } from "../../os/current.ts";
import { nativeText, writeText } from "../output.ts";
import {
  all,
  any,
  bitAnd,
  equals,
  field,
  isBelow,
  isWithin,
  minus,
  not,
  type Place,
  plus,
  type Program,
  resultOf,
  resultOnStack,
  type Statements,
  type Term,
} from "../routines.ts";
import { Crash, CrashStep, NativeFrame, Reporter } from "./record.ts";

/** What the reporter needs from an operating system. */
export interface CrashSystem {
  /** Returns the address of the process's `Crash`. The first VM to ask installs the handler. */
  install(reporter: bigint): bigint;
  /** Makes `reporter` responsible for the calling thread. */
  adoptThread(crash: bigint, reporter: bigint): void;
  kindOf(signal: number): "access" | "overflow" | "abort" | "other";
  /** Describes the code at an address. Returns undefined if no module has it. */
  locate(address: bigint): CodeLocation | undefined;
}

export interface CodeLocation {
  readonly path: string;
  /** The address as the file has it, which is what `addr2line` takes. */
  readonly offset: bigint;
  readonly symbol: string | undefined;
  readonly owner: "library" | "runtime" | "shim";
}

/** The statements that differ between operating systems. */
export interface SystemSteps {
  /** Fills in the backtrace, and `outerSp` if it can. */
  unwind(r: Statements): void;
  /** Prints the module and symbol of an address, or nothing. */
  printLocation(r: Statements, pc: Term): void;
  /** Has the JS thread print the report at once, from another thread. It does not return. */
  interruptJs?(r: Statements): void;
}

/** How long JS has to start on the report. It extends this once it finds that malloc works. */
export const FIRST_DEADLINE_SECONDS = 2;
const SHOWN_FRAMES = 32;
/** The red zone of System V and the shadow space of Win64 both fit in this. */
const STACK_GAP = 256;
/** JS starts at most this far into C's frames, which it overwrites if they reach further. */
const KEPT_STACK_BYTES = 64 * 1024;

/** The fields of a `Crash`, for machine code. */
export type CrashFields = Readonly<Record<keyof typeof Crash, Place>>;

export function fieldsOfCrash(crash: bigint): CrashFields {
  const entries = Object.entries(Crash).map(([name, offset]) => [name, field(crash, offset)]);
  return Object.fromEntries(entries);
}

export function currentThread(): Term {
  const { self, narrowIds } = system().threads();
  return narrowIds ? bitAnd(resultOf(self), 0xffff_ffff) : resultOf(self);
}

/** Whether the calling thread is the one that crashed, or the one that is reporting it. */
export function isReporting(crash: CrashFields): Term {
  return all(
    crash.thread,
    any(equals(currentThread(), crash.thread), equals(currentThread(), crash.reportingThread)),
  );
}

/** Whether an address lies in the guarded memory of a `Reporter`'s VM. */
export function isGuarded(reporter: Term, address: Term): Term {
  const start = field(reporter, Reporter.guardedStart);
  return isWithin(address, start, field(reporter, Reporter.guardedEnd));
}

/** Prints with a format that has at most one conversion. Unlike `dprintf`, it never allocates. */
export type Print = (r: Statements, format: string, argument?: Term) => void;

export function definePrint(program: Program, crash: CrashFields, snprintf: bigint): Print {
  const print = program.define("crashPrint", (r) => {
    const [format, argument] = [r.argument(0), r.argument(1)];
    const line = crash.line.address;
    // The last byte stays zero, since Windows' `_snprintf` does not end a text that it has cut.
    r.call(snprintf, line, Crash.size - Crash.line - 1, format, argument);
    writeText(r, line);
  });
  return (r, format, argument = 0) => r.call(print, nativeText(format), argument);
}

/** Prints the report's first line. `names` has the text for each signal. */
export function printSignal(
  r: Statements,
  crash: CrashFields,
  print: Print,
  names: ReadonlyMap<number, string>,
): void {
  const cases = [...names].map(([code, name]) => all(equals(crash.signal, code), nativeText(name)));
  print(r, "\ntsdc: %s", any(...cases));
  r.if(crash.hasAddress, () => print(r, " at address 0x%llx", crash.address));
  print(r, "\n");
}

/**
 * Returns a routine that runs the steps that have not been started, and then ends the process. A
 * fault or a timeout during a step calls it again.
 */
export function defineSteps(
  program: Program,
  crash: CrashFields,
  print: Print,
  os: SystemSteps,
): Place {
  function reportInJs(r: Statements): void {
    const [callback, queued, low, high] = [
      Reporter.callback,
      Reporter.queuedCallback,
      Reporter.stackLow,
      Reporter.stackHigh,
    ].map((offset) => field(crash.reporter, offset));
    const isJsThread = equals(crash.thread, field(crash.reporter, Reporter.thread));
    r.if(not(isJsThread), () => {
      // This only queues itself and waits, which any stack has room for.
      r.if(queued, () => r.call(queued));
      r.if(not(queued), () => os.interruptJs?.(r));
    });
    // The engines refuse to run on a signal stack, so this goes back to the thread's own.
    const stack = r.variable(minus(crash.sp, STACK_GAP));
    const lowest = minus(crash.outerSp, KEPT_STACK_BYTES);
    r.if(isBelow(stack, lowest), () => r.set(stack, lowest));
    // They also refuse a coroutine's stack, so JS runs only if the crash was on the thread's own.
    const canRun = all(isJsThread, isWithin(stack, low, high));
    r.if(canRun, () => r.run(resultOnStack(bitAnd(stack, -16), callback)));
  }

  function reportNatively(r: Statements): void {
    print(r, "JavaScript could not run, so the report has only its native part.\n\nC backtrace:\n");
    const frame = r.variable(crash.frames);
    const last = plus(crash.frames, SHOWN_FRAMES * NativeFrame.size);
    const pc = field(frame, NativeFrame.pc);
    r.while(all(isBelow(frame, crash.framesEnd), isBelow(frame, last), pc), () => {
      print(r, "    at ");
      os.printLocation(r, pc);
      print(r, "[0x%llx]\n", pc);
      r.set(frame, plus(frame, NativeFrame.size));
    });
  }

  return program.define("crashSteps", (r) => {
    const step = (number: number, body: (r: Statements) => void): void =>
      r.if(all(isBelow(crash.step, number), not(crash.isReported)), () => {
        r.set(crash.step, number);
        r.call(crash.setDeadline, FIRST_DEADLINE_SECONDS);
        body(r);
      });
    step(CrashStep.unwind, os.unwind);
    step(CrashStep.reportInJs, reportInJs);
    step(CrashStep.reportNatively, reportNatively);
    r.call(crash.die);
  });
}

/** The statements for a missed deadline, which may run on any thread. */
export function giveUpOnJs(r: Statements, crash: CrashFields, steps: Place): void {
  r.if(isBelow(crash.step, CrashStep.reportInJs), () => r.set(crash.step, CrashStep.reportInJs));
  r.call(steps);
}
