/**
 * The real `errno` can change between any two lines of JS, when the engine collects garbage or a
 * function is bound. So translated code has a copy. While anyone watches it, each call to C starts
 * by setting the real one from the copy, and ends by copying it back.
 */
import type { RawFunction } from "../../runtimes/runtime.ts";
import { prepare, type Prepared } from "../abi/prepare.ts";
import { once } from "../caching.ts";
import { bindPrepared } from "../calls/bind.ts";
import type { Callee } from "../calls/callee.ts";
import { compileFramed } from "../calls/routes/framed.ts";
import { callStubs, type Stub } from "../calls/stubs.ts";
import { scratch } from "../convert/scratch.ts";
import { hostTarget } from "../host.ts";
import { system } from "../os/current.ts";
import type { Label } from "../shim/code_buffer.ts";
import { callFrameWithErrors } from "../shim/error_state.ts";
import { Frame } from "../shim/frame.ts";
import { install, installLibrary } from "../shim/install.ts";
import type { Machine } from "../shim/machine.ts";
import { accessors, type Address, literalAddress, scratchStart } from "./memory.ts";

export const errorCodes = { watchers: 0, lastError: 0 };

const errnoAddress = once(() => literalAddress("", "errno"));

export function watchErrno(): Address {
  errorCodes.watchers++;
  return errnoAddress();
}

export function unwatchErrno(): void {
  errorCodes.watchers--;
}

/** Runs translated code, and returns its result as the `errno` option of `bind` does. */
export function withErrorCodes(run: () => unknown): object {
  errorCodes.lastError = accessors.setInt32(watchErrno(), 0, 0);
  try {
    const result = { value: run(), errno: accessors.getInt32(errnoAddress(), 0) };
    return hostTarget().os === "windows" ? { ...result, lastError: errorCodes.lastError } : result;
  } finally {
    unwatchErrno();
  }
}

/** A C function that takes a frame's address, and makes its call with the codes that it holds. */
const callWithCodes = once(() => {
  const emit = (m: Machine): { callWithCodes: Label } => ({
    callWithCodes: m.callingRoutine(() => callFrameWithErrors(m, system().errorState(), "saved")),
  });
  // On Linux, a C++ exception can only unwind through a library, which `install` denies a Worker.
  return (installLibrary(emit)?.addresses ?? install(emit)).callWithCodes;
});

/** The routine is reached by an ordinary call, which also catches whatever unwinds through it. */
function stubWithCodes(unwind: boolean): Stub {
  const callee = { address: callWithCodes(), origin: undefined, unwind };
  const enter = compileFramed(prepare("L)v", [], hostTarget()), "callWithCodes", callee, false);
  const [{ view }, { base }] = [scratch(), callStubs()];
  return (frame) => {
    const f = frame - base;
    const before = accessors.getInt32(errnoAddress(), 0);
    view.setInt32(f + Frame.errno, before, true);
    view.setInt32(f + Frame.errno + 4, before, true);
    view.setUint32(f + Frame.lastError, errorCodes.lastError, true);
    enter(scratchStart() + f);
    // On Windows, the function has changed the `errno` of at most one of the two C runtimes.
    const first = view.getInt32(f + Frame.errno, true);
    const after = first === before ? view.getInt32(f + Frame.errno + 4, true) : first;
    accessors.setInt32(errnoAddress(), 0, after);
    errorCodes.lastError = view.getUint32(f + Frame.lastError, true);
  };
}

const stubs: Stub[] = [];

/** Binds a function so that it shares translated code's `errno`, and last error on Windows. */
export function bindWatched(prepared: Prepared, callee: Callee): RawFunction {
  const unwind = Boolean(callee.origin?.unwind);
  const stub = stubs[Number(unwind)] ??= stubWithCodes(unwind);
  return bindPrepared(
    prepared,
    callee,
    { unwind: false },
    (_, label) => compileFramed(prepared, label, { ...callee, unwind: false }, false, stub),
  );
}
