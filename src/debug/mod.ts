/**
 * Turns on crash reports and memory checks. C that overruns a `Ref` or a string, or uses one whose
 * life has ended, stops with a report that says which value it was and where JavaScript made it.
 * Deadlocks get a warning, and callbacks that were never freed are listed at exit. Import it before
 * the code that uses tsdc, or preload it.
 *
 * ```sh
 * node --import tsdc/debug app.js
 * bun --preload tsdc/debug app.js
 * deno run --allow-ffi --preload npm:tsdc/debug app.js
 * ```
 *
 * @module
 */
import { checkCallbacks, describeLeaks } from "./checks/callbacks.ts";
import { checkCalls } from "./checks/calls.ts";
import { checkAllPatterns, guardValues } from "./checks/values.ts";
import { reportCrashes } from "./crash/report.ts";
import { atExit, printError } from "./output.ts";

const reporting = reportCrashes();
// Only JS can say which value a fault has hit, so it gets its best chance to run.
if (reporting) reporting.useEventLoop();
guardValues(reporting);
checkCalls();
checkCallbacks();

atExit(() => {
  checkAllPatterns();
  const leaks = describeLeaks();
  if (leaks) printError(leaks);
});
