import { nodeApiDoorbell } from "./bun_legacy_doorbell.ts";
import {
  COMMON_TYPE_NAMES,
  type Export,
  type Ffi,
  type NativeFunction,
  type RawFunction,
  type Runtime,
  type Shape,
  spellShape,
  type Word,
} from "./runtime.ts";

/** The part of `bun:ffi` in use, declared here so that the package needs no ambient types. */
interface BunFfi {
  dlopen(path: string, symbols: object): { symbols: Record<string, RawFunction>; close(): void };
  CFunction(definition: object): RawFunction & { close?(): void };
  JSCallback: new (run: () => void, definition: object) => { ptr: number };
  CString: new (address: number) => { toString(): string };
  toArrayBuffer(address: number, offset: number, length: number): ArrayBuffer;
}

interface BunProcess {
  versions: { bun?: string };
  platform: string;
  arch: string;
  getBuiltinModule(name: string): unknown;
}

/** C may call these at any time, so the collector must not take them. */
const callbacks: object[] = [];

function connect(ffi: BunFfi, version: string, cLibrary: string): Ffi {
  // Before 1.4, "ptr" refuses a bigint or a DataView, and floats lose NaN and -0 on the way in.
  const legacy = /^1\.[0-3]\./.test(version);
  const typeNames = { ...COMMON_TYPE_NAMES, p: legacy ? "u64" : "ptr", b: "ptr", n: "ptr" };

  function define(shape: Shape): object {
    const { parameters, result } = spellShape(shape, typeNames);
    return { args: parameters, returns: result };
  }

  function open({ path, name }: Export, shape: Shape): NativeFunction {
    const library = ffi.dlopen(path, { [name]: define(shape) });
    return { call: library.symbols[name], close: (): void => library.close() };
  }

  function functionAt(address: bigint, shape: Shape): NativeFunction {
    const call = ffi.CFunction({ ptr: Number(address), ...define(shape) });
    return { call, close: (): void => call.close?.() };
  }

  function callback(run: () => void, threadsafe: boolean): bigint {
    const made = new ffi.JSCallback(run, { args: [], returns: "void", threadsafe });
    callbacks.push(made);
    return BigInt(made.ptr);
  }

  // `llabs` gives back the address that it is handed, faster than `ptr()` does.
  const { llabs } = ffi.dlopen(cLibrary, { llabs: { args: ["ptr"], returns: "ptr" } }).symbols;
  // A small array's bytes move when its `buffer` is first made, so that comes first.
  const addressOf = (view: ArrayBufferView): Word => view.buffer ? llabs(view) : 0;
  const legacyAddressOf = (view: ArrayBufferView): Word =>
    addressOf(view instanceof DataView ? new Uint8Array(view.buffer, view.byteOffset, 1) : view);

  return {
    numberWords: true,
    prefersBuffers: false,
    open,
    direct: (address, _where, shape) =>
      address > Number.MAX_SAFE_INTEGER || legacy && /[fd]/.test(shape)
        ? undefined
        : functionAt(address, shape),
    entry: (address) => functionAt(address, "i)v").call,
    addressOf: legacy ? legacyAddressOf : addressOf,
    unwrapPointer: () => undefined,
    memoryAt: (address, length) => ffi.toArrayBuffer(Number(address), 0, length),
    stringAt: (address) => new ffi.CString(Number(address)).toString(),
    callback: (run) => callback(run, false),
    doorbell: (run, exported) =>
      legacy ? nodeApiDoorbell(run, exported, ffi.CFunction) : [callback(run, true)],
  };
}

export function bunRuntime(): Runtime | undefined {
  const bun = (globalThis as { process?: unknown }).process as BunProcess | undefined;
  const version = bun?.versions?.bun;
  if (!bun || !version) return undefined;
  return {
    platform: `${bun.platform === "win32" ? "windows" : bun.platform}-${bun.arch}`,
    connect: (cLibrary) => connect(bun.getBuiltinModule("bun:ffi") as BunFfi, version, cLibrary),
  };
}
