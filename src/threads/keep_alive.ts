import { hub } from "./hub.ts";

let holders = 0;

/** Keeps the event loop running until `letProcessExit` has been called as often. */
export function keepProcessAlive(): void {
  if (holders++ === 0) hub().doorbell.keepAlive(true);
}

export function letProcessExit(): void {
  if (--holders === 0) hub().doorbell.keepAlive(false);
}
