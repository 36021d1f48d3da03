import { Crew } from "./crew.ts";
import type { Job } from "./jobs.ts";

/** Async calls mostly wait, so the bound is well above the number of cores. */
const MAX_THREADS = 64;

/**
 * `bun --hot` loads tsdc afresh into the same VM, and tells the old copy nothing. So each copy, as
 * it first needs threads, calls the function that the one before left here.
 */
const DISMISS_POOL = Symbol.for("tsdc.dismissPool");

let pool: Crew | undefined;
let announced = false;

/** A copy that is still in use only starts new threads. */
function dismissPool(): void {
  pool?.dismiss();
  pool = undefined;
}

function replaceEarlierPool(): void {
  announced = true;
  (globalThis as { [DISMISS_POOL]?: () => void })[DISMISS_POOL]?.();
  Reflect.defineProperty(globalThis, DISMISS_POOL, { value: dismissPool, configurable: true });
}

export function submitToPool(job: Job): void {
  if (!announced) replaceEarlierPool();
  (pool ??= new Crew(MAX_THREADS)).submit(job);
}
