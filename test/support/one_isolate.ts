// Runs the test files that follow `--` in one isolate, as Bun and Node do. `deno test` would load
// and warm up the library again for each.
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";

for (const file of Deno.args) await import(pathToFileURL(resolve(file)).href);
