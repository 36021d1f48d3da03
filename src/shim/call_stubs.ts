import type { ErrorState } from "../os/system.ts";
import type { Label } from "./code_buffer.ts";
import { callFrameWithErrors } from "./error_state.ts";
import type { Machine } from "./machine.ts";

export type CallStub = "plainCall" | "call" | "callWithErrors" | "syscall";

/**
 * The stubs for synchronous calls. They take a frame as its offset from `base`: in their
 * argument, or in the 32 bits at `cell`.
 */
export function emitCallStubs(
  m: Machine,
  base: bigint,
  errors: ErrorState,
  cell?: bigint,
): Record<CallStub, Label> {
  const stub = (body: () => void): Label =>
    m.callingRoutine(() => {
      if (cell === undefined) m.narrow("frame");
      else {
        m.set("frame", cell);
        m.load("frame", "frame", 0, 32);
      }
      m.set("spare", base);
      m.add("frame", "spare");
      body();
    });
  return {
    plainCall: stub(() => m.callFrame("no extras")),
    call: stub(() => m.callFrame()),
    callWithErrors: stub(() => callFrameWithErrors(m, errors)),
    syscall: m.syscallRoutine(),
  };
}
