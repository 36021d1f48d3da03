/**
 * `deno run --watch` starts a program again in the same process, where the last run's libraries are
 * still loaded. The loader knows those by the text of their paths first, and only then by the file.
 * So a new spelling gives the loaded library if the file is the same, and new code if it was rebuilt.
 */
import { isMainThread } from "../../runtimes/main_thread.ts";
import { system } from "../os/current.ts";

const PADDING_STEPS = 32;
const PADDING = new RegExp(`(/\\.?){${PADDING_STEPS}}(?=/[^/]+$)`);

/** Chosen once, so that within a run one path always means one library. */
const spellings = new Map<string, string>();

function respell(path: string): string {
  const steps = Array.from({ length: PADDING_STEPS }, () => Math.random() < 0.5 ? "/" : "/.");
  return path.replace(/(?=\/[^/]+$)/, steps.join(""));
}

/** What to ask the loader for. A Worker must get the code that its process already runs. */
export function spellingOf(path: string): string {
  if (!spellings.has(path)) {
    const leftOver = system().loader.isLoadedFile(path) && isMainThread();
    spellings.set(path, leftOver ? respell(path) : path);
  }
  return spellings.get(path)!;
}

export function plainSpelling(path: string): string {
  return path.replace(PADDING, "");
}
