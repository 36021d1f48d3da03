/** Taken now, since fake timers replace it. */
const { queueMicrotask: enqueue } = globalThis;

export function reportUncaught(error: unknown): void {
  enqueue(() => {
    throw error;
  });
}
