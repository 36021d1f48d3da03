/** When a call is compiled and when it is interpreted. Tests change these to force one tier. */
export const tiers = {
  /** Counts down. The first bound functions are compiled at once, so most programs never interpret. */
  bindingsAtOnce: 64,
  /** Counts down. The first uses of `call` each get a wrapper, which spares a script the shim. */
  callsAtOnce: 8,
  /** An interpreted call takes about a microsecond, and compiling takes one or two hundred. */
  interpretedCalls: 100,
};
