// The examples in examples/bindgen, run beside the modules that they import.
import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { folderOf } from "../../test/bindgen/support.ts";
import { runEverywhere, work } from "./modules.ts";

const page = () => pathToFileURL(join(folderOf({ "a page": "Crème\nbrûlée\n" }), "a page")).href;

export const COMMIT_LOG = "baf6a30 Second thoughts\n5071e22 First words\n";

const EXAMPLES = [
  ["query.ts", () => [], "Europa is 3122 km across\nIo is 3643 km across\n"],
  ["commit.ts", () => [folderOf({})], COMMIT_LOG],
  ["events.ts", () => [], "The size is 640 by 480\nSpace was pressed\n"],
  ["fetch.ts", () => [page()], "16 bytes, starting with: Crème\n"],
];

export async function checkExamples(): Promise<string[]> {
  for (const [name, args, expected] of EXAMPLES) {
    for (const output of await runEverywhere(join(work, name), args)) {
      assert.equal(output, expected, name);
    }
  }
  return [`${EXAMPLES.map(([name]) => name).join(", ")} print what they should on each runtime`];
}
