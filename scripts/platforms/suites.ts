// Which test files a run has. A full row leaves a file out only if other rows make it redundant.
import { readdirSync, statSync } from "node:fs";
import { posix } from "node:path";

/** The path itself if it is a file. Bun takes one without `./` for a filter. */
export function testFilesIn(path: string): string[] {
  const found = statSync(path).isFile()
    ? [""]
    : readdirSync(path, { recursive: true, encoding: "utf8" })
      .filter((file) => file.endsWith(".test.ts")).sort();
  return found.map((file) => posix.join(path, file).replace(/^(?!\/)/, "./"));
}

/** Deno's arguments, before the files. */
export const DENO_TEST = ["test", "-A", "--no-check", "./test/support/one_isolate.ts", "--"];

/** test/slow is left to `npm run test:slow`, since it takes minutes and needs more tools. */
export const WHOLE_SUITE = testFilesIn("test").filter((file) => !file.startsWith("./test/slow/"));

const isIn = (file: string, starts: string[]) => starts.some((s) => file.startsWith(`./test/${s}`));
const only = (...starts: string[]) => WHOLE_SUITE.filter((file) => isIn(file, starts));
const allBut = (...starts: string[]) => WHOLE_SUITE.filter((file) => !isIn(file, starts));

/** These enter no C of their own accord, or only through the API that the other files test. */
const FRONT_ENDS = ["bindgen/", "cli/", "docs/", "prototypes/", "signature/", "symbols/"];

/** For a further runtime under qemu, where one row has run the front ends on that CPU already. */
export const WITHOUT_FRONT_ENDS = allBut(...FRONT_ENDS);

/** For a preloaded module, which reaches no child process. The examples do all their work in one. */
export const IN_PROCESS = allBut("docs/examples");

/** Where an old runtime's own way of waking the event loop meets the OS. */
export const THREADS = only("callbacks/", "threads/");

const EACH_CROSSING = ["abi/", "callbacks/", "threads/thread.test"];

/** For a quick look at a runtime on another CPU: each way into C and back. */
export const ADAPTER = only(...EACH_CROSSING);

/** For a quick look at a further runtime, on a system where another runs the whole suite. */
export const BASICS = only(...EACH_CROSSING, "libraries/", "memory/", "threads/event_loop");

/** For a quick look at another CPU: its convention, and the code that tsdc emits for it. */
export const MACHINE_CODE = only(...EACH_CROSSING, "conformance/", "kinds/", "shim/");

/** For a quick look at a tier: every kind of value, in every place. */
export const VALUES = only("abi/", "calls/", "conformance/", "convert/", "kinds/");
