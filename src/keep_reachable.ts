/** Using a buffer after its address was used keeps the collector from taking it meanwhile. */
export function keepReachable(owner: unknown): void {
  if (owner === keepReachable) throw new TypeError("a function is no place in memory");
}
