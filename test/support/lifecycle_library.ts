import { dlopen } from "../../mod.ts";
import { modUrl, runScript } from "./child.ts";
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
