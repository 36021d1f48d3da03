/**
 * After C has jumped across a callback, the engine still counts on the frames that were skipped.
 * Throwing crashes it, and so can `console.error`. So the report is made ready in advance, in C.
 */
import { ffi, hostTarget } from "../host.ts";
import { cString } from "../os/c_functions.ts";
import { system } from "../os/current.ts";
import { install } from "../shim/install.ts";

const STDERR = 2n;
const MESSAGE = "tsdc: C left a callback with longjmp or an exception, across JavaScript that " +
  "was still running. The engine cannot go on. Return from the callback, and raise the error in C.\n";

let report: { readonly text: Uint8Array; readonly run: (unused: number) => void } | undefined;

export function prepareReport(): void {
  const { cFunction } = system().loader;
  const text = cString(MESSAGE);
  const write = cFunction(hostTarget().os === "windows" ? "_write" : "write");
  const { routine } = install((m) => ({
    routine: m.routine(() => {
      m.call(write, STDERR, BigInt(ffi().addressOf(text)), BigInt(MESSAGE.length));
      m.call(cFunction("_Exit"), 1n);
    }),
  }));
  report = { text, run: ffi().entry(routine) };
}

/** Says what happened, and ends the process. */
export function reportSkippedFrames(): void {
  report!.run(0);
}
