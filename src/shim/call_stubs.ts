import type { ErrorState } from "../os/system.ts";
import type { Label } from "./code_buffer.ts";
import { callFrameWithErrors } from "./error_state.ts";
import type { Machine } from "./machine.ts";

export type CallStub = "call" | "callWithErrors" | "syscall";

/** The stubs for synchronous calls. They take a frame as its offset from `base`. */
export function emitCallStubs(
  m: Machine,
  base: bigint,
  errors: ErrorState,
): Record<CallStub, Label> {
  const stub = (body: () => void): Label =>
    m.callingRoutine(() => {
      m.narrow("frame");
      m.set("spare", base);
      m.add("frame", "spare");
      body();
    });
  return {
    call: stub(() => m.callFrame()),
    callWithErrors: stub(() => callFrameWithErrors(m, errors)),
    syscall: m.syscallRoutine(),
  };
}
