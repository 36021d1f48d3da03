/**
 * Deno takes 8 µs to format each frame of a stack, mostly to apply source maps, where V8 alone takes
 * 0.3 µs. Few stacks are ever shown, so V8 formats them, and a frame is mapped when it is shown.
 */
import { builtinModule } from "../../runtimes/builtins.ts";
import { once } from "../caching.ts";

interface Vm {
  compileFunction(body: string, parameters: string[], options: object): () => Error;
}

const vm = once(() => builtinModule<Vm>("node:vm"));

/** The file, line and column that end a frame. Those of evaluated code name no file. */
const POSITION = /(?<=^at (?:async )?|\()([a-z]+:\/[^ ]+):(\d+):(\d+)(?=\)?$)/;

/**
 * Runs `action`, in which V8 formats any stack that is read for the first time. It does that while
 * `Error.prepareStackTrace` is running, to avoid a recursion. If the program has frozen `Error`, the
 * action is not run.
 */
export function withoutSourceMaps(action: () => void): void {
  // Loading a module runs the program's microtasks, so it cannot wait for a report.
  vm();
  const original = Reflect.get(Error, "prepareStackTrace");
  try {
    if (Reflect.set(Error, "prepareStackTrace", action)) {
      const trigger: { stack?: unknown } = {};
      Error.captureStackTrace(trigger);
      trigger.stack;
    }
  } finally {
    Reflect.set(Error, "prepareStackTrace", original);
  }
}

/** A list of leaks may have the same frames thousands of times. */
const mappedPositions = new Map<string, string>();

function mapPosition(filename: string, line: number, column: number): string | undefined {
  // Deno has no API for its source maps, but applies them to an error that claims this position.
  // Running a script instead would also run the program's microtasks, in the middle of a report.
  const body = "return new Error";
  const options = {
    filename,
    lineOffset: line - 1,
    columnOffset: column - 1 - body.indexOf("new"),
  };
  const { stack } = vm().compileFunction(body, [], options)();
  return /^ +at (.*:\d+:\d+)$/m.exec(String(stack))?.[1];
}

/** Returns a frame that V8 formatted, with the position that Deno would have given it. */
export function applySourceMap(frame: string): string {
  return frame.replace(POSITION, (position, filename, line, column) => {
    const mapped = mappedPositions.get(position) ?? mapPosition(filename, +line, +column);
    mappedPositions.set(position, mapped ?? position);
    return mapped ?? position;
  });
}
