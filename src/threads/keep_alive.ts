/** The longest delay that timers accept. */
const NEVER = 2 ** 31 - 1;

let holders = 0;
let timer: ReturnType<typeof setInterval> | undefined;

/** Keeps the event loop running until `letProcessExit` has been called as often. */
export function keepProcessAlive(): void {
  if (holders++ === 0) timer = setInterval(() => {}, NEVER);
}

export function letProcessExit(): void {
  if (--holders === 0) clearInterval(timer);
}
