import type { ErrorState } from "../os/system.ts";
import { Frame } from "./frame.ts";
import type { Machine } from "./machine.ts";

/** Copies this thread's `errno`, and last error on Windows, into the frame. */
export function saveErrors(m: Machine, { errnoLocations, lastError }: ErrorState): void {
  if (lastError) {
    m.call(lastError.get);
    m.store("frame", Frame.lastError, "result", 32);
  }
  errnoLocations.forEach((location, index) => {
    m.call(location);
    m.load("spare", "result", 0, 32);
    m.store("frame", Frame.errno + index * 4, "spare", 32);
  });
}

/** Sets `errno` and the last error to zero, or to what `saveErrors` stored. */
export function setErrors(m: Machine, state: ErrorState, to: "zero" | "saved"): void {
  const fetch = (offset: number): void =>
    to === "zero" ? m.set("saved", 0n) : m.load("saved", "frame", offset, 32);
  state.errnoLocations.forEach((location, index) => {
    fetch(Frame.errno + index * 4);
    m.call(location);
    m.store("result", 0, "saved", 32);
  });
  if (state.lastError) {
    fetch(Frame.lastError);
    m.call(state.lastError.set, "saved");
  }
}

export function callFrameWithErrors(
  m: Machine,
  state: ErrorState,
  initial: "zero" | "saved" = "zero",
): void {
  setErrors(m, state, initial);
  m.callFrame();
  saveErrors(m, state);
}
