// Which test files a row runs. A file is left out of a row only if other rows make it redundant.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../test/support/compile.ts";

const ALL = readdirSync(join(root, "test"), { recursive: true, encoding: "utf8" })
  .filter((file) => file.endsWith(".test.ts")).sort();

const startsWithAny = (file: string, starts: string[]) => starts.some((s) => file.startsWith(s));
const paths = (files: string[]) => files.map((file) => `./test/${file}`);
const allBut = (...starts: string[]) => paths(ALL.filter((file) => !startsWithAny(file, starts)));

/** These run `tsc` under the host's Node, with the same result in every row as in `npm test`. */
const TYPE_CHECKS = ["signature/inference"];
/** These enter no C of their own accord, or only through the API that the other files test. */
const FRONT_ENDS = ["bindgen/", "cli/", "docs/", "prototypes/", "signature/", "symbols/"];
/** These do all their work in child processes. */
const CHILDREN_ONLY = ["cli/manual", "docs/examples"];

export const WHOLE_SUITE = allBut(...TYPE_CHECKS);

/** For a further runtime under qemu, where one row has run the front ends on that CPU already. */
export const WITHOUT_FRONT_ENDS = allBut(...FRONT_ENDS);

/** For a preloaded module, which reaches no child process. */
export const IN_PROCESS = allBut(...TYPE_CHECKS, ...CHILDREN_ONLY);

/** Where an old runtime's own way of waking the event loop meets the OS. */
export const THREADS = paths(ALL.filter((file) => startsWithAny(file, ["callbacks/", "threads/"])));
