/**
 * The `tsdc` command: calls C from a shell, lists a library's exports and explains a signature.
 *
 * ```sh
 * deno run --allow-ffi jsr:@tsdc/tsdc/cli call m pow 'dd)d' 2 10
 * ```
 *
 * @module
 */

import process from "node:process";
import { main } from "./src/cli/main.ts";

const { status, stdout, stderr } = main(process.argv.slice(2));
process.exitCode = status;
process.stdout.on("error", (error: { code?: string }): void => {
  // A reader such as `head` may leave early.
  if (error.code !== "EPIPE") throw error;
});
process.stdout.write(stdout);
process.stderr.write(stderr);
