// Which test files a run has. A file is left out of a row only if other rows make it redundant.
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

export const WHOLE_SUITE = testFilesIn("test");

const isIn = (file: string, starts: string[]) => starts.some((s) => file.startsWith(`./test/${s}`));
const allBut = (...starts: string[]) => WHOLE_SUITE.filter((file) => !isIn(file, starts));

/** These enter no C of their own accord, or only through the API that the other files test. */
const FRONT_ENDS = ["bindgen/", "cli/", "docs/", "prototypes/", "signature/", "symbols/"];

/** For a further runtime under qemu, where one row has run the front ends on that CPU already. */
export const WITHOUT_FRONT_ENDS = allBut(...FRONT_ENDS);

/** For a preloaded module, which reaches no child process. These do all their work in one. */
export const IN_PROCESS = allBut("cli/manual", "docs/examples");

/** Where an old runtime's own way of waking the event loop meets the OS. */
export const THREADS = WHOLE_SUITE.filter((file) => isIn(file, ["callbacks/", "threads/"]));
