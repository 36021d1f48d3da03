import { scaled } from "./host.ts";

/** Engines switch to other code paths once they optimise a caller. */
export const HOT_CALLS = scaled(100_000);

export function coldAndHot(check: () => void, warm: (round: number) => unknown): void {
  check();
  for (let round = 0; round < HOT_CALLS; round++) warm(round);
  check();
}
