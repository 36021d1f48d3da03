import { coreOf, type DenoApi } from "./deno_api.ts";

const DELAY_MS = 2;

/** Deno's own timers are hidden from fake timers and from its tests' check for leaks. */
function quietTimer(deno: DenoApi, run: () => void): void {
  const { createSystemTimer, queueSystemTimer, unrefTimer } = coreOf(deno);
  if (createSystemTimer) createSystemTimer(run, DELAY_MS, false);
  else if (queueSystemTimer) unrefTimer!(queueSystemTimer(undefined, false, DELAY_MS, run));
  else deno.unrefTimer(setTimeout(run, DELAY_MS));
}

/**
 * Deno's event loop looks for queued calls before it asks to be woken for them (`poll_inner` in
 * deno_core's tasks.rs). So just after one, it can sleep through the next. This follows each run of
 * `answer` with another a little later.
 */
export function withSecondLook(deno: DenoApi, answer: () => void): () => void {
  let due = false;
  function lookAgain(): void {
    due = false;
    answer();
  }
  return () => {
    if (!due) quietTimer(deno, lookAgain);
    due = true;
    answer();
  };
}
