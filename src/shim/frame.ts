/**
 * A frame holds one call's registers and stack arguments in memory. For a call, JS writes the
 * arguments and the shim writes the results; for a callback it is the other way round. These are
 * byte offsets into it.
 */
export const Frame = {
  /** The address of the function to call. */
  target: 0,
  /** A call's `Plan.stackBytes` and `Plan.stackAlign`, 32 bits each. */
  stackBytes: 8,
  stackAlign: 12,
  /** A callback's slot number. */
  slot: 16,
  /** The address of a callback's stack arguments. */
  callerStack: 24,
  /** Nine registers, numbered as in `INTEGER_REGISTERS`. */
  integers: 32,
  /** The low 64 bits of eight registers. */
  floats: 104,
  integerResults: 168,
  /** The low 64 bits of four registers, or 16 bytes each for two of x87's. */
  floatResults: 184,
  resultsEnd: 216,
  /** Two 32-bit values, since Windows has an `errno` in each of two C runtimes. */
  errno: 216,
  lastError: 224,
  /** 32 bytes for the record of a pthread cleanup handler, while a callback's thread waits. */
  cleanup: 232,
  /** The high 64 bits of the same float registers. Few functions use them, so they lie apart. */
  highFloats: 264,
  highFloatResults: 328,
  /** 32 bits of `Extra`s. */
  extras: 360,
  /** A call's stack arguments follow, 16-aligned. */
  stack: 368,
} as const;

/**
 * Flags for the rarely used registers, which the shim loads or stores only on request. For a
 * callback, they apply to the result alone.
 */
export const Extra = { highFloats: 1, firstX87: 2, secondX87: 4 } as const;

/** The distance from a callback's frame to its stack arguments, past the saved registers. */
export const CALLBACK_FRAME_DEPTH = { x64: Frame.stack + 64, arm64: Frame.stack + 96 } as const;

export const FLOAT_REGISTER_COUNT = 8;

/** Offsets in the frame of a call that C may leave early. Other frames use them for callbacks. */
export const Unwinding = {
  /** Zero if the function returned. Otherwise it is a C++ exception's address, or else one. */
  thrown: Frame.slot,
  /** The frame pointer of the routine that is making the call. */
  framePointer: Frame.cleanup,
  /** What the thread-local innermost frame was before this call, on Linux. */
  outerInThread: Frame.cleanup + 8,
  /** The scratch offset of the enclosing such frame, and the status word at entry, 32 bits each. */
  outer: Frame.cleanup + 16,
  status: Frame.cleanup + 20,
} as const;

/**
 * The lowest bit of each field of the callbacks' status word: a flag that a callback's error is
 * waiting, a count of the callbacks that are running, and a count of those that the shim has
 * rejected.
 */
export const Status = { failed: 1, running: 2, rejected: 1 << 20 } as const;

/** Why the shim made a callback return zero. */
export const Rejection = { otherStack: 0, tooDeep: 1, terminated: 2 } as const;

/** The offset in the mailbox of the `Outcome` that JS writes last. The shim resets it to zero. */
export const OUTCOME = Frame.stackBytes;
export const Outcome = { returned: 1, tailCall: 2 } as const;
