import { UnsupportedError } from "../src/errors.ts";
import { once } from "../src/once.ts";
import { STRING_BASE, stringReader } from "./deno_strings.ts";
import {
  COMMON_TYPE_NAMES,
  type Export,
  type Ffi,
  type NativeFunction,
  type RawFunction,
  type Runtime,
  type Shape,
  spellShape,
} from "./runtime.ts";

/** The part of Deno's API in use, declared here so that the package needs no ambient types. */
interface DenoApi {
  build: { os: string; arch: string };
  dlopen(path: string, symbols: object): { symbols: Record<string, RawFunction>; close(): void };
  UnsafePointer: { create(address: bigint): object; value(pointer: object): bigint };
  UnsafeFnPointer: new (pointer: object, definition: object) => { call: RawFunction };
  UnsafePointerView: {
    getArrayBuffer(pointer: object, length: number): ArrayBuffer;
    getCString(pointer: object, offset?: number): string;
  };
  internal?: symbol;
  [internal: symbol]: { core?: { unrefOpPromise?(promise: Promise<unknown>): void } } | undefined;
  UnsafeCallback: new (definition: object, run: () => void) => { pointer: object };
}

const TYPE_NAMES = { ...COMMON_TYPE_NAMES, p: "u64", b: "buffer" };
const CPU_NAMES: Readonly<Record<string, string>> = { x86_64: "x64", aarch64: "arm64" };

function connect(deno: DenoApi, cLibrary: string): Ffi {
  const { UnsafeCallback, UnsafePointer, UnsafePointerView } = deno;

  function open({ path, name }: Export, shape: Shape, nonblocking = false): NativeFunction {
    try {
      const library = deno.dlopen(path, {
        call: { name, nonblocking, ...spellShape(shape, TYPE_NAMES) },
      });
      return { call: library.symbols.call, close: (): void => library.close() };
    } catch (cause) {
      if (!(cause instanceof Error) || cause.name !== "NotCapable") throw cause;
      const advice = "run with --allow-ffi (with no list of paths)";
      throw new UnsupportedError("calling C", "Deno without the FFI permission", advice, { cause });
    }
  }

  function openLightly({ path, name }: Export, shape: Shape): RawFunction {
    const { address } = deno.dlopen(path, { address: { name, type: "pointer" } }).symbols;
    const pointer = new deno.UnsafeFnPointer(address, spellShape(shape, TYPE_NAMES));
    return (...args) => pointer.call(...args);
  }

  function callback(run: () => void): bigint {
    return UnsafePointer.value(new UnsafeCallback({ parameters: [], result: "void" }, run).pointer);
  }

  // Only symbols are fast on Deno, so two C functions stand in for its slow pointer operations:
  // `llabs` gives back the address that it is handed, and `bsearch` calls one.
  const llabs = open({ path: cLibrary, name: "llabs" }, "b)L").call;
  const openBsearch = (nonblocking: boolean): RawFunction =>
    open({ path: cLibrary, name: "bsearch" }, "iLLLL)v", nonblocking).call;
  const bsearchNow = once(() => openBsearch(false));

  const stringBase = UnsafePointer.create(BigInt(STRING_BASE));

  // A thread that is inside an `UnsafeCallback` when Deno or a Worker ends crashes the process, so
  // that is only the fallback. The way to unref a `nonblocking` call is not public API.
  const unref = deno.internal && deno[deno.internal]?.core?.unrefOpPromise;
  const bsearchLater = once(() => openBsearch(true));

  return {
    numberWords: false,
    prefersBuffers: true,
    open,
    openLightly,
    direct(_address, where, shape): NativeFunction | undefined {
      try {
        return where && open(where, shape);
      } catch {
        return undefined; // The permission may be gone by now, and the shim needs only the address.
      }
    },
    entry(address): (argument: number) => void {
      const bsearch = bsearchNow();
      return (argument) => bsearch(argument, 1n, 1n, 1n, address);
    },
    addressOf: llabs,
    unwrapPointer(value): bigint | undefined {
      if (Object.getPrototypeOf(value) !== null) return undefined;
      try {
        return UnsafePointer.value(value);
      } catch {
        return undefined; // An ordinary object with no prototype.
      }
    },
    memoryAt: (address, length) =>
      UnsafePointerView.getArrayBuffer(UnsafePointer.create(address), length),
    stringAt: stringReader({
      openStrncpy: () => open({ path: cLibrary, name: "strncpy" }, "LLL)v").call,
      addressOf: llabs,
      decodeNear: (offset) => UnsafePointerView.getCString(stringBase, offset),
      decodeFar: (address) => UnsafePointerView.getCString(UnsafePointer.create(address)),
    }),
    callback,
    doorbell: (run) => [callback(run)],
    runInBackground: unref && ((address) => {
      const done = bsearchLater()(0, 1n, 1n, 1n, address);
      unref(done);
      return done;
    }),
  };
}

export function denoRuntime(): Runtime | undefined {
  const deno = (globalThis as { Deno?: unknown }).Deno as DenoApi | undefined;
  if (!deno?.build) return undefined;
  const { os, arch } = deno.build;
  return {
    platform: `${os}-${CPU_NAMES[arch] ?? arch}`,
    connect: (cLibrary) => connect(deno, cLibrary),
  };
}
