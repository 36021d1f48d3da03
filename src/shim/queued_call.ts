/** Machine code that copies a `wait: false` callback's arguments, and posts them without waiting. */
import type { Label } from "./code_buffer.ts";
import type { DispatcherCode } from "./dispatcher_code.ts";
import { Dispatcher, Request } from "./dispatcher_layout.ts";
import { Frame } from "./frame.ts";
import type { Register } from "./machine.ts";

/** The integer that holds a counted string's length. Its offset is in the same block as the string's. */
export interface LengthField {
  readonly offset: number;
  readonly bytes: number;
  /** A negative length means that the string ends at a NUL. */
  readonly signed: boolean;
  readonly stopAtNul: boolean;
  readonly terminatedIfZero: boolean;
}

/** A pointer to a string, at an offset in a block that has been copied. */
export interface StringCopy {
  readonly offset: number;
  readonly unitBytes: number;
  readonly length?: LengthField;
}

/** A pointer to a value that the ABI passes by reference, and the strings in that value. */
export interface ValueCopy {
  readonly offset: number;
  readonly size: number;
  readonly strings: readonly StringCopy[];
}

/** What a queued call must copy. The first block is the frame, up to the end of the stack arguments. */
export interface CopyPlan {
  /** The offset of the stack arguments in that block. */
  readonly stackStart: number;
  readonly size: number;
  readonly strings: readonly StringCopy[];
  readonly values: readonly ValueCopy[];
}

export interface CopyFunctions {
  readonly memcpy: bigint;
  readonly memcmp: bigint;
  readonly strlen: bigint;
  /** The address of four zero bytes. */
  readonly zeros: bigint;
}

/** A power of two. This holds about 60,000 calls with short arguments. */
const QUEUE_BYTES = 32 * 1024 * 1024;

/** After the request come the address of the thread's own frame, and then the frame's copy. */
const NATIVE_FRAME = Request.size;
const FRAME_COPY = Request.size + 16;
/** Each further copy starts with a link to the next, and the address of its request. */
const HEADER_BYTES = 16;
/** Every block ends in zeros, since a length is loaded as 64 bits and a string needs a NUL. */
const PADDING = 8;
/** No thread has this identity, so an error is not attributed to the job that it runs by then. */
const NO_THREAD = 2n ** 64n - 1n;

/** Emits the code for one plan. `saved` holds the request, and the other registers are scratch. */
class Copier {
  readonly #code: DispatcherCode;
  readonly #c: CopyFunctions;
  readonly outOfMemory: Label = {};

  constructor(code: DispatcherCode, c: CopyFunctions) {
    this.#code = code;
    this.#c = c;
  }

  /** Points `result` at an offset in the frame's copy, or in the copy of `parent`. */
  #pointAt(offset: number, parent?: ValueCopy): void {
    const { m } = this.#code;
    if (parent) this.#load("result", parent.offset);
    else m.set("result", ["saved", FRAME_COPY]);
    // The offset may be too large or too odd for an arm64 load to encode.
    m.set("spare", BigInt(offset));
    m.add("result", "spare");
  }

  #load(to: Register, offset: number, parent?: ValueCopy): void {
    this.#pointAt(offset, parent);
    this.#code.m.load(to, "result", 0);
  }

  /** Copies `dispatcher` bytes from `frame`, and stores the copy's address at the offset. */
  #copy(offset: number, parent?: ValueCopy): void {
    const { m, parts: { threads } } = this.#code;
    m.call(threads.calloc, 1n, ["dispatcher", HEADER_BYTES + PADDING]);
    m.jumpIf("zero", "result", this.outOfMemory);
    m.load("spare", "saved", Request.bytes);
    m.add("spare", "dispatcher");
    m.set("spare", ["spare", HEADER_BYTES + PADDING]);
    m.store("saved", Request.bytes, "spare");
    m.load("spare", "saved", Request.copies);
    m.store("result", 0, "spare");
    m.store("saved", Request.copies, "result");
    m.store("result", 8, "saved");
    m.set("saved", ["result", HEADER_BYTES]);
    m.call(this.#c.memcpy, "saved", "frame", "dispatcher");
    m.set("frame", "saved");
    m.set("saved", ["frame", -HEADER_BYTES]);
    m.load("saved", "saved", 8);
    this.#pointAt(offset, parent);
    m.store("result", 0, "frame");
  }

  /** Puts the length in `dispatcher`, or jumps if it is negative. */
  #loadLength({ offset, bytes, signed }: LengthField, negative: Label, parent?: ValueCopy): void {
    const { m } = this.#code;
    const bits = BigInt(bytes * 8);
    this.#load("dispatcher", offset, parent);
    m.set("spare", (1n << bits) - 1n);
    m.and("dispatcher", "spare");
    if (!signed) return;
    m.set("spare", 1n << bits - 1n);
    m.and("spare", "dispatcher");
    m.jumpIf("notZero", "spare", negative);
  }

  /** Advances `frame` to its NUL, or by `dispatcher` code units if that is less. */
  #skipToNul(unitBytes: number): void {
    const { m } = this.#code;
    this.#code.block((end) => {
      const next = m.code.place();
      m.jumpIf("zero", "dispatcher", end);
      m.call(this.#c.memcmp, "frame", this.#c.zeros, BigInt(unitBytes));
      m.narrow("result");
      m.jumpIf("zero", "result", end);
      m.set("frame", ["frame", unitBytes]);
      m.set("dispatcher", ["dispatcher", -1]);
      m.jump(next);
    });
  }

  /** Puts the size of the string at `frame` in `dispatcher`, in bytes and without its NUL. */
  #measure({ offset, unitBytes, length }: StringCopy, parent?: ValueCopy): void {
    const { m } = this.#code;
    if (!length && unitBytes === 1) {
      m.call(this.#c.strlen, "frame");
      return m.set("dispatcher", "result");
    }
    const [unbounded, search, end]: Label[] = [{}, {}, {}];
    if (length) {
      this.#loadLength(length, unbounded, parent);
      if (length.terminatedIfZero) m.jumpIf("zero", "dispatcher", unbounded);
      if (length.stopAtNul) m.jump(search);
      for (let unit = 1; unit < unitBytes; unit *= 2) m.add("dispatcher", "dispatcher");
      m.jump(end);
    }
    m.code.place(unbounded);
    m.set("dispatcher", 2n ** 64n - 1n);
    m.code.place(search);
    this.#skipToNul(unitBytes);
    m.set("dispatcher", "frame");
    this.#load("frame", offset, parent);
    m.subtract("dispatcher", "frame");
    m.code.place(end);
  }

  string(string: StringCopy, parent?: ValueCopy): void {
    this.#code.block((isNull) => {
      this.#load("frame", string.offset, parent);
      this.#code.m.jumpIf("zero", "frame", isNull);
      this.#measure(string, parent);
      this.#copy(string.offset, parent);
    });
  }

  value(value: ValueCopy): void {
    this.#load("frame", value.offset);
    this.#code.m.set("dispatcher", BigInt(value.size));
    this.#copy(value.offset);
    for (const string of value.strings) this.string(string, value);
  }
}

/**
 * Queues the call whose frame is in `frame`, and jumps to `done`. If the queue is full or memory has
 * run out, it falls through instead, so that the thread waits as it does for any other callback.
 */
export function emitQueuedCall(
  code: DispatcherCode,
  plan: CopyPlan,
  c: CopyFunctions,
  done: Label,
): void {
  const { m, parts: { threads: { calloc, cancellation }, address } } = code;
  const size = BigInt(FRAME_COPY + plan.size + PADDING);
  const copier = new Copier(code, c);
  const mustWait: Label = {};
  const restoreRegisters = (): void => {
    m.load("frame", "saved", NATIVE_FRAME);
    m.set("dispatcher", address);
  };

  // These are read without the lock, so each thread can exceed the limit by one call.
  m.load("spare", "dispatcher", Dispatcher.freedBytes);
  m.load("result", "dispatcher", Dispatcher.queuedBytes);
  m.subtract("result", "spare");
  m.set("spare", BigInt.asUintN(64, BigInt(-QUEUE_BYTES)));
  m.and("result", "spare");
  m.jumpIf("notZero", "result", mustWait);

  m.call(calloc, 1n, size);
  m.jumpIf("zero", "result", mustWait);
  m.set("saved", "result");
  m.store("saved", NATIVE_FRAME, "frame");
  code.put("saved", Request.bytes, size);
  code.put("saved", Request.thread, NO_THREAD);
  m.call(c.memcpy, ["saved", FRAME_COPY], "frame", BigInt(plan.size));
  m.set("spare", ["saved", FRAME_COPY]);
  m.store("saved", Request.frame, "spare");
  m.set("spare", ["spare", plan.stackStart]);
  m.store("saved", FRAME_COPY + Frame.callerStack, "spare");
  for (const string of plan.strings) copier.string(string);
  for (const value of plan.values) copier.value(value);
  restoreRegisters();

  // Signalling the wakeup is a cancellation point, and holds a lock. JS may free the request as soon
  // as it is posted, so the thread's earlier state is kept in its own frame.
  if (cancellation) m.call(cancellation.setState, cancellation.disabled, ["frame", Frame.cleanup]);
  code.post(() => code.countBytes(Dispatcher.queuedBytes));
  if (cancellation) {
    m.load("saved", "frame", Frame.cleanup, 32);
    m.call(cancellation.setState, "saved", 0n);
  }
  m.jump(done);

  m.code.place(copier.outOfMemory);
  code.freeCopies();
  restoreRegisters();
  m.call(code.parts.threads.free, "saved");
  m.code.place(mustWait);
}
