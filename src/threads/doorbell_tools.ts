import type { DoorbellTools, NativeCall } from "../../runtimes/runtime.ts";
import { ffi } from "../host.ts";
import { cLibrary } from "../os/c_functions.ts";
import { system } from "../os/current.ts";
import type { Threads } from "../os/threads.ts";
import type { Label } from "../shim/code_buffer.ts";
import { Hub } from "../shim/hub_layout.ts";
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

function whileOpen(hub: bigint, action: () => void, ending?: NativeCall): bigint {
  const callback = ffi().callback(action);
  return install((m) => ({
    guarded: m.routine(() => {
      const closed: Label = {};
      m.set("hub", hub);
      m.load("spare", "hub", Hub.state);
      m.jumpIf("notZero", "spare", closed);
      if (ending) {
        m.call(...ending);
        m.narrow("result");
        m.jumpIf("notZero", "result", closed);
      }
      m.call(callback);
      m.code.place(closed);
    }),
  })).guarded;
}

export function doorbellTools({ sockets }: Threads, hub: bigint): DoorbellTools {
  return { sockets, exported, cLibraryPath, whileOpen: (...given) => whileOpen(hub, ...given) };
}
