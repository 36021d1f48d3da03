// Runs the pinned Node on the checkout's TypeScript, with these arguments.
import { spawnSync } from "node:child_process";
import process from "node:process";
import { FROM_SOURCE, pinnedNode } from "./path.ts";

const node = pinnedNode();
if (!node) console.log("NOT RUN on Node: it is not pinned for this platform");
else {
  const { status } = spawnSync(node, [...FROM_SOURCE, ...process.argv.slice(2)], {
    stdio: "inherit",
  });
  process.exit(status ?? 1);
}
