/** A seeded generator (a Weyl sequence through an integer hash), the same on every runtime. */
export function seeded(seed) {
  let state = seed | 0;
  const word = () => {
    state = state + 0x9e3779b9 | 0;
    let mixed = Math.imul(state ^ state >>> 16, 0x85ebca6b);
    mixed = Math.imul(mixed ^ mixed >>> 13, 0xc2b2ae35);
    return (mixed ^ mixed >>> 16) >>> 0;
  };
  const below = (bound) => Math.floor(word() / 2 ** 32 * bound);
  return {
    word,
    below,
    between: (low, high) => low + below(high - low + 1),
    chance: (probability) => word() / 2 ** 32 < probability,
    pick: (choices) => choices[below(choices.length)],
  };
}
