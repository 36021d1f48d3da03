import { mkdirSync, mkdtempSync } from "node:fs";
import { join } from "node:path";
import { root } from "./compile.ts";

/**
 * A new, empty folder under .cache. It is left there: Windows cannot delete a loaded library, and
 * Bun's `rmSync` fails under Wine.
 */
export function temporaryFolder(): string {
  const parent = join(root, ".cache", "temporary");
  mkdirSync(parent, { recursive: true });
  return mkdtempSync(join(parent, "test-"));
}
