/** Wraps each bound function, to note what it is given and to check that afterwards. */
import type { RawFunction } from "../../../runtimes/runtime.ts";
import { type Arena, END_OF_CALL } from "../../convert/arena.ts";
import { ADDRESS, Handle } from "../../convert/pointer.ts";
import { hooks } from "../../hooks.ts";
import { crashDetails } from "../crash/report.ts";
import { type Binding, observeCalls } from "../observe.ts";
import { active, ActiveCall } from "./active_call.ts";
import { noteBlockingCall, noteUnblocked } from "./deadlocks.ts";
import type { GuardedValue } from "./guarded_value.ts";
import { checkPattern, valueAt } from "./values.ts";

const asyncCalls = new WeakMap<object, ActiveCall>();

/** Returns the `Ref`s among a call's arguments, whether they are passed as such or by address. */
function refsAmong(args: readonly unknown[]): GuardedValue[] {
  const values: GuardedValue[] = [];
  for (const arg of args) {
    const address = typeof arg === "bigint" ? arg : arg instanceof Handle && arg[ADDRESS];
    const value = address && valueAt(Number(address));
    if (value) values.push(value);
  }
  return values;
}

/** An async call's job is the arena of its arguments, and ends what it holds when the call ends. */
function afterJob(call: ActiveCall, action: () => void): void {
  const stack = call.stack().keep();
  const atEnd = (): void => {
    action();
    stack.discard();
  };
  (call.job as Arena).hold({ [END_OF_CALL]: atEnd }, 0);
}

function checked(fn: RawFunction, binding: Binding): RawFunction {
  return function wrapper(...args: unknown[]): unknown {
    const call = new ActiveCall(binding, wrapper, active.call);
    const values = refsAmong(args);
    for (const value of values) value.notePassed(call);
    const checkValues = (): void => values.forEach((value) => checkPattern(value, call));
    const blocks = !call.isAsync && !call.outer;
    if (blocks) noteBlockingCall(call);
    active.call = call;
    try {
      return fn(...args);
    } finally {
      active.call = call.outer;
      if (blocks) noteUnblocked();
      if (call.job) afterJob(call, checkValues);
      else checkValues();
    }
  };
}

export function checkCalls(): void {
  observeCalls(checked);
  hooks.jobPosted = (job) => {
    // The pool also posts jobs of its own, which have no arguments.
    if (!active.call || !("hold" in job)) return;
    active.call.job = job;
    asyncCalls.set(job, active.call);
  };
  crashDetails.callOf = (job) => {
    const call = job ? asyncCalls.get(job) : active.call;
    return call && { name: call.name, started: job && call.stack() };
  };
}
