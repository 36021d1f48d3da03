/** The runtime's timers. They are captured at import, because a test's fake timers replace them. */
const { queueMicrotask: enqueue } = globalThis;

export type Timer = ReturnType<typeof setTimeout>;

/** On Deno these globals are getters that take milliseconds to load `node:timers`, so that waits. */
function captured<Name extends "setTimeout" | "clearTimeout">(
  name: Name,
): () => typeof globalThis[Name] {
  const getter = Object.getOwnPropertyDescriptor(globalThis, name)?.get;
  if (getter) return () => getter.call(globalThis);
  const value = globalThis[name];
  return () => value;
}

const [start, stop] = [captured("setTimeout"), captured("clearTimeout")];

export const startTimer = (run: () => void, ms?: number): Timer => start()(run, ms);
export const stopTimer = (timer: Timer): void => stop()(timer);

/** Throws the error from a microtask, so that the runtime reports it as uncaught. */
export function reportUncaught(error: unknown): void {
  enqueue(() => {
    throw error;
  });
}
