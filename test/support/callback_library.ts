import { dlopen } from "../../mod.ts";
import { modUrl, runScript } from "./child.ts";
import { compileFixture } from "./compile.ts";

const path = compileFixture("callbacks.c");
const later = (name, signature, errno = false) => ({ name, signature, async: true, errno });
const table = {
  apply: "pi)i",
  apply_twice: "pi)i",
  store: "p)v",
  call_stored: "i)i",
  fetch_triple: "p)v",
  compare_results: "p)i",
  nest: "piZ{lll})i",
  fail_then_call: { signature: "pi)i", errno: true },
  log_to: "pZ_.Zid)v",
  call_later: "p)v",
  call_at_exit: "p)v",
  call_for_ever: "p)v",
  meet: "iii)i",
  applyAsync: later("apply", "pi)i"),
  compareAsync: later("compare_results", "p)i"),
  callFromThreads: later("call_from_threads", "pii)i"),
  meetAsync: later("meet", "iii)i", true),
  sumAfterMeeting: later("sum_after_meeting", "iZpi)i"),
  occupy: later("occupy", "i)v"),
};

export const { symbols: c, library } = dlopen(path, table);

/** Gives a script in another process or Worker `tsdc`, and the same functions as `c`. */
export const prelude = `import * as tsdc from "${modUrl}";
const c = tsdc.dlopen(${JSON.stringify(path)}, ${JSON.stringify(table)}).symbols;\n`;

export const runWithLibrary = (script) =>
  runScript(prelude + script, { denoFlags: ["--allow-ffi", "--allow-read"] });
