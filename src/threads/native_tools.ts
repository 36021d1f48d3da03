/** Passes the loader and the assembler to the runtime's adapter, which may not import them. */
import type { Ffi, NativeStep, NativeTools, WakeupTools } from "../../runtimes/runtime.ts";
import { hooks } from "../hooks.ts";
import { ffi } from "../host.ts";
import { cLibrary } from "../os/c_functions.ts";
import { system } from "../os/current.ts";
import type { Threads } from "../os/threads.ts";
import type { Label } from "../shim/code_buffer.ts";
import { Dispatcher } from "../shim/dispatcher_layout.ts";
import { install } from "../shim/install.ts";

function exported(name: string): bigint {
  const { loader } = system();
  const found = loader.symbol(loader.open(undefined, {}) as bigint, name);
  if (typeof found === "string") throw new Error(`the runtime lacks ${name}: ${found}`);
  return found;
}

function cLibraryPath(): string {
  const { loader } = system();
  return loader.pathOf(loader.open(cLibrary(), {}) as bigint) ?? cLibrary();
}

/** If a dispatcher is given, the routine does nothing once that has closed. */
function compile(steps: readonly NativeStep[], dispatcher?: bigint): bigint {
  return install((m) => ({
    runtimeHook: m.routine(() => {
      const end: Label = {};
      if (dispatcher) {
        m.set("dispatcher", dispatcher);
        m.load("spare", "dispatcher", Dispatcher.state);
        m.jumpIf("notZero", "spare", end);
      }
      for (const step of steps) {
        m.call(..."onlyIf" in step ? step.onlyIf : "unless" in step ? step.unless : step);
        if (Array.isArray(step)) continue;
        m.narrow("result");
        m.jumpIf("onlyIf" in step ? "zero" : "notZero", "result", end);
      }
      m.code.place(end);
    }),
  })).runtimeHook;
}

export const nativeTools: NativeTools = { exported, compile: (...steps) => compile(steps) };

export function wakeupTools({ sockets }: Threads, dispatcher: bigint): WakeupTools {
  return {
    ...nativeTools,
    sockets,
    cLibraryPath,
    whileOpen: (action, ...first) => compile([...first, [ffi().callback(action)]], dispatcher),
  };
}

hooks.connected = ({ guardTeardown }: Ffi) => guardTeardown?.(nativeTools);
