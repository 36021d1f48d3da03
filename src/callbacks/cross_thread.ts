/** Runs the callbacks that C calls on other threads, which wait meanwhile. */
import { endUse } from "../convert/arena.ts";
import { MAILBOX, scratch } from "../convert/scratch.ts";
import { ffi } from "../host.ts";
import { libc } from "../os/c_functions.ts";
import { Frame } from "../shim/frame.ts";
import { exitWithMessage } from "../shim/message.ts";
import { NO_ENCLOSING_CALL } from "../shim/unwinding_routines.ts";
import { dispatcher } from "../threads/dispatcher.ts";
import type { RequestCopy } from "../threads/inbox.ts";
import { reportUncaught } from "../threads/timers.ts";
import { enclosingJob } from "../threads/jobs.ts";
import { ArgumentList } from "./argument_list.ts";
import { type CallbackSlot, slots, TailCall } from "./slot.ts";
import { reportUnclaimedFailure } from "./status.ts";

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" && typeof (value as PromiseLike<unknown>)?.then === "function";
}

/** The request for which the dispatcher's stack lock is held. That lock is not recursive. */
let stackHeldFor: RequestCopy | undefined;

/** One call of a callback by another thread. */
class CrossThreadCall {
  readonly #request: RequestCopy;
  #slot: CallbackSlot | undefined;
  /** Objects that the arguments depend on, such as `va_list`s, which end with the call. */
  #held: object[] = [];

  constructor(request: RequestCopy) {
    this.#request = request;
  }

  /** Runs `use` unless the thread was cancelled. A conversion may re-enter this method. */
  #withStack<T>(use: () => T): T | undefined {
    if (stackHeldFor === this.#request) return use();
    if (stackHeldFor) {
      throw new Error("a va_list cannot be used while another thread's values are converted");
    }
    stackHeldFor = this.#request;
    try {
      return dispatcher().inbox.withStackOf(this.#request, use);
    } finally {
      stackHeldFor = undefined;
    }
  }

  /** Runs `use` with the frame in the mailbox, unless the thread was cancelled. */
  #withFrame<T>(use: (slot: CallbackSlot) => T): T | undefined {
    const memory = scratch();
    const { top, held: { length } } = memory;
    try {
      return this.#withStack(() => {
        const start = this.#request.frame + BigInt(Frame.slot);
        const size = BigInt(Frame.resultsEnd - Frame.slot);
        libc.memmove(memory.addressAt(MAILBOX + Frame.slot), start, size);
        return use(this.#slot ??= slots[memory.view.getInt32(MAILBOX + Frame.slot, true)]);
      });
    } finally {
      memory.top = top;
      if (memory.held.length > length) this.#keep(memory.held.splice(length));
    }
  }

  #keep(owners: readonly object[]): void {
    for (const owner of owners) ArgumentList.guardWith(owner, (use) => this.#withStack(use));
    this.#held.push(...owners);
  }

  /** Copies part of the mailbox back to the waiting thread's frame. */
  #copyBack(start: number, end: number): void {
    scratch().copyOut(this.#request.frame + BigInt(start), MAILBOX + start, end - start);
  }

  #deliver(write: (slot: CallbackSlot) => void): void {
    this.#withFrame((slot) => {
      write(slot);
      this.#copyBack(Frame.integerResults, Frame.resultsEnd);
    });
  }

  #deliverTailCall(call: TailCall): void {
    this.#withFrame((slot) => {
      slot.receiver.accept(slot, this.#request.thread, call).write();
      this.#copyBack(Frame.target, Frame.target + 8);
      this.#copyBack(Frame.integers, Frame.floats);
    });
  }

  #end(): void {
    try {
      this.#held.forEach(endUse);
    } finally {
      dispatcher().inbox.answer(this.#request);
    }
  }

  #succeed(result: unknown): void {
    try {
      if (result instanceof TailCall) this.#deliverTailCall(result);
      else this.#deliver((slot) => slot.receiver.steps().give(slot, this.#request.thread, result));
    } catch (error) {
      return this.#fail(error);
    }
    this.#end();
  }

  #fail(error: unknown): void {
    try {
      // A `noReturn` callback can leave only a call that is running on its own thread.
      const passed = this.#slot?.noReturn ? undefined : this.#slot?.callback;
      const job = enclosingJob(this.#request.thread, passed);
      if (job?.fail) job.fail(error);
      else reportUncaught(error);
      this.#deliver((slot) => {
        if (!slot.noReturn) return slot.receiver.steps().zero();
        if (!job?.unwindingRoutine) return exitWithMessage(NO_ENCLOSING_CALL);
        // The shim takes this result for the frame of the call to abandon.
        scratch().view.setBigUint64(MAILBOX + Frame.integerResults, job.frame, true);
      });
    } finally {
      this.#end();
    }
  }

  run(): void {
    let result: unknown;
    try {
      const args = this.#withFrame((slot) => slot.receiver.steps().take());
      if (args) {
        const { fn, context } = this.#slot!;
        result = ffi().contexts.run(context, () => fn(...args));
      }
      if (isThenable(result)) {
        const settled = Promise.resolve(result);
        return void settled.then((value) => this.#succeed(value), (error) => this.#fail(error));
      }
    } catch (error) {
      return this.#fail(error);
    }
    this.#succeed(result);
  }
}

export function runCrossThread(request: RequestCopy): void {
  reportUnclaimedFailure();
  new CrossThreadCall(request).run();
}
