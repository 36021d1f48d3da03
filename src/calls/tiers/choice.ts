/** Chooses the tier in which a bound function starts. */
import { shimWorks } from "../parts/stubs.ts";
import { type CallMaker, compileCall } from "./compiled.ts";
import { deferCall } from "./deferred.ts";
import { tiers } from "./thresholds.ts";

/** Leaves compiling until the function is hot, unless nothing may be left until later. */
export const makeLazily: CallMaker = (...call) =>
  (tiers.bindingsAtOnce < Infinity && shimWorks() ? deferCall : compileCall)(...call);

/** Compiles a program's first functions at once. */
export const makeEagerly: CallMaker = (...call) =>
  (tiers.bindingsAtOnce-- > 0 ? compileCall : makeLazily)(...call);
