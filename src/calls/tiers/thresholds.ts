/** When a call is compiled and when it is interpreted. Tests change these to force one tier. */
export const tiers = {
  /** Counts down. The first bound functions are compiled at once, so most programs never interpret. */
  bindingsAtOnce: 64,
  /** Counts down. The first uses of `call` each get a wrapper, which spares a script the shim. */
  callsAtOnce: 8,
  /** These take about as long as it takes to generate a wrapper and for the engine to compile it. */
  interpretedCalls: 1_000,
};

/** Each reads what an earlier call left in the thread. */
export const ERROR_READERS = new Set([
  "dlerror",
  "GetLastError",
  "WSAGetLastError",
  "__errno_location",
  "__error",
  "_errno",
]);

/**
 * Binding a function or assembling the shim uses the loader, which wipes what these would read. So
 * for a program that looks one up, neither is left to happen between two of its calls.
 */
export function noteLookUp(symbol: string): void {
  if (!ERROR_READERS.has(symbol)) return;
  tiers.bindingsAtOnce = Infinity;
  tiers.callsAtOnce = 0;
}
