/**
 * When a VM ends, Node frees its descriptions of FFI functions while V8 may still be optimising a
 * call to one on another thread, and the process crashes. So the end waits for the compiler.
 */
import { builtinModule } from "./builtin_module.ts";
import type { NodeProcess } from "./node_api.ts";

function succeeds(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

/** V8 offers this only as an intrinsic, whose syntax is normally turned off. */
function waitForCompiler(): void {
  new Function("%WaitForBackgroundOptimization()")();
}

function setFlag(flag: string): void {
  builtinModule<{ setFlagsFromString(flag: string): void }>("node:v8").setFlagsFromString(flag);
}

/** Where Node's settings forbid the wait, the VM ends as it would have without it. */
export function waitForCompilerAtExit(node: NodeProcess): void {
  node.once("exit", () => {
    if (succeeds(waitForCompiler) || !succeeds(() => setFlag("--allow-natives-syntax"))) return;
    succeeds(waitForCompiler);
    setFlag("--no-allow-natives-syntax");
  });
}
