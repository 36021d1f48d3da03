/**
 * A frame is one call laid out in memory. For a call, JS fills in the arguments and the shim the
 * results; for a callback it is the other way round. These are byte offsets into it.
 */
export const Frame = {
  /** A call's function. */
  target: 0,
  /** A callback's slot number, in the same place. */
  slot: 0,
  /** A call's `Plan.stackBytes` and `Plan.stackAlign`, 32 bits each. */
  stackBytes: 8,
  stackAlign: 12,
  /** The address of a callback's stack arguments, in the same place. */
  callerStack: 8,
  /** Nine registers, numbered as in `INTEGER_REGISTERS`. */
  integers: 16,
  /** The low 64 bits of eight registers. */
  floats: 88,
  integerResults: 152,
  floatResults: 168,
  resultsEnd: 200,
  /** Two of 32 bits, one for each C runtime. */
  errno: 200,
  lastError: 208,
  /** The rest serves frames that cross threads. A thread waits for JS while this is zero. */
  answered: 212,
  next: 216,
  thread: 224,
  /** An async call's number; zero for a callback. */
  job: 232,
  /** The condition variable on which its thread waits for `answered`. */
  condition: 240,
  /** A call's stack arguments follow, 16-aligned. */
  stack: 256,
} as const;

export const FLOAT_REGISTER_COUNT = 8;
