/** Callbacks for plain JS functions. Each lives as long as the call or `Ref` that is given it. */
import type { RawFunction } from "../../runtimes/runtime.ts";
import { type Arena, END_OF_CALL } from "../convert/arena.ts";
import { scratch } from "../convert/scratch.ts";
import { hooks } from "../hooks.ts";
import { ffi } from "../host.ts";
import { once } from "../caching.ts";
import { CallbackSlot, type Receiver, slots } from "./slot.ts";
import { retireThunk, takeThunk, thunkAddress } from "./thunks.ts";

function calledTooLate(): never {
  throw new Error(
    "C called a plain JS function after its call, or the Ref that held it, had ended, and got " +
      "zero; use newCallback() for a function that C keeps",
  );
}

function endSlot(slot: number): void {
  slots[slot].end(calledTooLate);
  retireThunk(slot);
}

class TemporaryCallback {
  readonly slot: number;

  constructor(slot: number) {
    this.slot = slot;
  }

  [END_OF_CALL](): void {
    endSlot(this.slot);
  }
}

/**
 * An ended slot stays in the table until its thunk is reused, which is long enough for the collector
 * to copy it twice. So the slot of a reused thunk is filled again where it can be.
 */
function slotForCall(
  index: number,
  receiver: Receiver,
  fn: RawFunction,
  context: unknown,
): CallbackSlot {
  const old: CallbackSlot | undefined = slots[index];
  if (old?.receiver === receiver && old.callback instanceof TemporaryCallback) {
    old.fn = fn;
    old.context = context;
    return old;
  }
  const slot = slots[index] = new CallbackSlot(fn, receiver, context);
  slot.callback = new TemporaryCallback(index);
  return slot;
}

const collected = once(() => new FinalizationRegistry(endSlot));

/** The function may refer to the `Ref` that keeps it, so its slot must not keep either alive. */
function weakly(holder: WeakRef<{ fn: RawFunction }>): RawFunction {
  return (...args) => (holder.deref()?.fn ?? calledTooLate)(...args);
}

/** Returns the address of a callback that runs `fn` for as long as `arena` holds it. */
export function temporaryCallback(
  receiver: Receiver,
  fn: RawFunction,
  arena: Arena,
  offset: number,
): bigint {
  const slot = takeThunk();
  // A synchronous call blocks the event loop, so `fn` never runs for another thread during one.
  const context = arena === scratch() ? undefined : ffi().contexts.current();
  if (arena.lifetime === "call") {
    arena.hold(slotForCall(slot, receiver, fn, context).callback!, offset);
  } else {
    const holder = { fn };
    slots[slot] = new CallbackSlot(weakly(new WeakRef(holder)), receiver, context);
    collected().register(holder, slot);
    arena.hold(holder, offset);
  }
  hooks.callbackMade?.(slot, fn, "argument");
  return thunkAddress(slot);
}
