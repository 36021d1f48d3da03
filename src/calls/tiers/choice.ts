/** Chooses the tier in which a bound function starts. */
import { shimWorks } from "../parts/stubs.ts";
import { type CallMaker, compileCall } from "./compiled.ts";
import { deferCall } from "./deferred.ts";
import { tiers } from "./thresholds.ts";

function canWait(): boolean {
  return tiers.bindingsAtOnce < Infinity && shimWorks();
}

/** Counts one more bound function. A program's first ones are compiled at once. */
export function nextBindingWaits(): boolean {
  return tiers.bindingsAtOnce-- <= 0 && canWait();
}

/** Leaves compiling until the function is hot, unless nothing may be left until later. */
export const makeLazily: CallMaker = (...call) => (canWait() ? deferCall : compileCall)(...call);

export const makeEagerly: CallMaker = (...call) =>
  (nextBindingWaits() ? deferCall : compileCall)(...call);
