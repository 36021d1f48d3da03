import { currentRuntime } from "../runtimes/current.ts";
import type { Ffi } from "../runtimes/runtime.ts";
import { once } from "./caching.ts";
import { hooks } from "./hooks.ts";
import { type Target, targetNamed } from "./target.ts";

/** The C library of each OS. musl's loader also accepts glibc's name for it. */
export const C_LIBRARIES: Readonly<Record<Target["os"], string>> = {
  linux: "libc.so.6",
  darwin: "/usr/lib/libSystem.B.dylib",
  windows: "ucrtbase.dll",
};

const runtime = once(currentRuntime);

export const hostTarget: () => Target = once(() => targetNamed(runtime().platform));

let connection: Ffi | undefined;

function connect(): Ffi {
  connection = runtime().connect(C_LIBRARIES[hostTarget().os]);
  hooks.connected?.(connection);
  return connection;
}

export const ffi = (): Ffi => connection ?? connect();
