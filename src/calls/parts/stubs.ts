import { scratch } from "../../convert/scratch.ts";
import { UnsupportedError } from "../../errors.ts";
import { ffi } from "../../host.ts";
import { once } from "../../once.ts";
import { system } from "../../os/current.ts";
import { emitCallStubs } from "../../shim/call_stubs.ts";
import { install } from "../../shim/install.ts";

interface CallStubs {
  /** Each takes a frame's offset in the scratch memory. */
  readonly call: (frame: number) => void;
  readonly callWithErrors: (frame: number) => void;
  readonly syscall: bigint;
}

export const callStubs: () => CallStubs = once(() => {
  const errors = system().errorState();
  const { entryCell } = ffi();
  const cell = entryCell && BigInt(ffi().addressOf(entryCell));
  const { call, callWithErrors, syscall } = install((m) =>
    emitCallStubs(m, scratch().address, errors, cell)
  );
  return { call: ffi().entry(call), callWithErrors: ffi().entry(callWithErrors), syscall };
});

/** Where the system refuses executable memory, the runtime's own FFI may still make a call. */
export const shimWorks: () => boolean = once(() => {
  try {
    callStubs();
    return true;
  } catch (error) {
    if (error instanceof UnsupportedError) return false;
    throw error;
  }
});
