/** The native memory in which the crash handler tells JavaScript what happened, as byte offsets. */

/** Identifies these layouts, since another copy of tsdc may have installed the handler. */
export const SIGNATURE = 0x3230_6762_6463_7374n;

/** One for each VM that has imported the reporter. It is never freed. */
export const Reporter = {
  /** The callback that prints the report. Only the JS thread may call it. */
  callback: 0,
  /** The JS thread, as `Threads.self` identifies it. */
  thread: 8,
  /** The same thread as the kernel knows it, on Linux. */
  kernelThread: 16,
  /** The bounds of the VM's guarded memory. A fault there is reported whatever code caused it. */
  guardedStart: 24,
  guardedEnd: 32,
  /** The bounds of the JS thread's stack. */
  stackLow: 40,
  stackHigh: 48,
  /** Zero, or a callback with which another thread has the event loop print the report. */
  queuedCallback: 56,
  size: 64,
} as const;

/** A frame of the native backtrace. */
export const NativeFrame = {
  pc: 0,
  /** The register in which the shim keeps the address of a call's `Frame`, or zero. */
  frameRegister: 8,
  size: 16,
} as const;

/** Enough for the smallest frames to fill a stack of 16 MiB. Untouched pages cost nothing. */
export const MAX_FRAMES: number = 1024 * 1024;

/** The steps of a report, in order. A fault or a timeout during one moves on to the next. */
export const CrashStep = { none: 0, unwind: 1, reportInJs: 2, reportNatively: 3 } as const;

/** One for the process. Only the first thread to crash fills it in. */
export const Crash = {
  /** The `Reporter` for threads that have none of their own. */
  firstReporter: 8,
  /** How many values have guard pages in all VMs together, in 32 bits. */
  guardedValues: 16,
  /** The `CrashStep` that was started last. */
  step: 24,
  /** The signal's number, or on Windows the exception's code. */
  signal: 32,
  /** Whether the fault was a memory access, and if so the address that it used. */
  hasAddress: 40,
  address: 48,
  pc: 56,
  sp: 64,
  thread: 72,
  reporter: 80,
  /** The JS thread, once it has started on the report or has been interrupted for it. */
  reportingThread: 88,
  isReported: 96,
  /** A stack pointer from just outside C's frames, where JS has room even after an overflow. */
  outerSp: 104,
  /** The address of the `NativeFrame`s, innermost first, and the end of those in use. */
  frames: 112,
  framesEnd: 120,
  /** The routine that wraps a pool thread, as `void *(*)(Reporter *, routine, argument)`. */
  runThread: 128,
  /** The routines `void (*)(int seconds)`, which moves the deadline, and `void (*)(void)`. */
  setDeadline: 136,
  die: 144,
  /** The index of the thread-local slot that has a thread's `Reporter`, on Windows. */
  threadSlot: 152,
  /** Locked by the first thread to crash. Zeroed memory is an unlocked lock. */
  lock: 160,
  /** Room for one line of text. */
  line: 224,
  size: 1024,
} as const;
