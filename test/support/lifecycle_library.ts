import { pathToFileURL } from "node:url";
import { dlopen } from "../../mod.ts";
import { modUrl, runScript, writeScript } from "./child.ts";
import { compileFixture } from "./compile.ts";

export const path = compileFixture("lifecycle.c");
const some = (signature, name?, async = false) => ({ name, signature, async, optional: true });
const table = {
  thread_id: ")L",
  count_in_thread: "i)i",
  replace_logger: "p)i",
  start_caller: "p)v",
  callers_left: ")i",
  result_on_other_stack: ")i",
  repeat_on_other_stack: "i)v",
  call_protected: "p)i",
  raise_error: ")v",
  call_on_other_stack: some("p)v"),
  fork_and_exit: some("p)i"),
  start_service: some("p)v"),
  stop_service: some("i)i"),
  service_stack_untouched: some(")i"),
  countAsync: some("i)i", "count_in_thread", true),
  logFromThread: some(")i", "log_from_thread", true),
  forkAsync: some("p)i", "fork_and_exit", true),
  stopAsync: some("i)i", "stop_service", true),
};

export const { symbols: c, library } = dlopen(path, table);

/** Gives a script in another process or Worker `tsdc`, and the same functions as `c`. */
export const prelude = `import * as tsdc from "${modUrl}";
const c = tsdc.dlopen(${JSON.stringify(path)}, ${JSON.stringify(table)}).symbols;\n`;

export const runWithLibrary = (script) => runScript(prelude + script, { denoFlags: ["-A"] });

/** Defines `runWorker()`, which ends a Worker that runs `script` once that has called `ready()`. */
export function workerRunning(script) {
  const path = writeScript(`${prelude}import { parentPort } from "node:worker_threads";
    const ready = (value) => parentPort.postMessage(value);\n${script}`);
  return `import { Worker } from "node:worker_threads";
    const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    async function runWorker() {
      const worker = new Worker(new URL("${pathToFileURL(path)}"));
      const value = await new Promise((resolve, reject) => worker.once("message", resolve).once("error", reject));
      await worker.terminate();
      return value;
    }\n`;
}
