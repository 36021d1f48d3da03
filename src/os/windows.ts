import { C_LIBRARIES, ffi } from "../host.ts";
import { cLibrary, cString, executableMemoryRefused, systemFunctions } from "./c_functions.ts";
import type { ErrorState, Loader, Pages, System, Threads } from "./system.ts";

const LOAD_WITH_ALTERED_SEARCH_PATH = 0x8;
const SEM_FAILCRITICALERRORS = 0x1;
const FORMAT_MESSAGE_FROM_SYSTEM = 0x1000;
const FORMAT_MESSAGE_IGNORE_INSERTS = 0x200;
const MEM_COMMIT = 0x1000;
const MEM_RESERVE = 0x2000;
const PAGE_READWRITE = 0x04;
const PAGE_EXECUTE_READ = 0x20;
const STACK_SIZE_PARAM_IS_A_RESERVATION = 0x10000;
const FLS_OUT_OF_INDEXES = -1;
const CURRENT_PROCESS = 2n ** 64n - 1n;
const MAX_PATH_UNITS = 32_768;

const KERNEL = "kernel32.dll";
const SHORT_NAMES = new Map([
  ["c", [C_LIBRARIES.windows]],
  ["m", [C_LIBRARIES.windows]],
  ["z", ["zlib1.dll", "zlib.dll"]],
  ["sqlite3", ["sqlite3.dll", "winsqlite3.dll"]],
]);

const kernel = systemFunctions(() => KERNEL, {
  LoadLibraryExW: "bpi)p",
  FreeLibrary: "p)i",
  GetProcAddress: "pb)p",
  GetModuleHandleW: "p)p",
  GetModuleFileNameW: "pbi)i",
  GetFullPathNameW: "bibp)i",
  GetLastError: ")i",
  SetThreadErrorMode: "ib)i",
  FormatMessageW: "ipiibip)i",
  VirtualAlloc: "pLii)p",
  VirtualProtect: "pLib)i",
  FlushInstructionCache: "LpL)i",
  RtlAddFunctionTable: "pip)i",
  CreateThread: "pLppip)p",
  CloseHandle: "p)i",
  FlsAlloc: "p)i",
  FlsSetValue: "ip)i",
});
const c = systemFunctions(cLibrary, { _wfopen: "bb)p" });

function wide(text: string): Uint16Array {
  return Uint16Array.from({ length: text.length + 1 }, (_, index) => text.charCodeAt(index) || 0);
}

/** Collects the text of a function that fills a buffer and gives the length. */
function wideResult(fill: (buffer: Uint16Array, capacity: number) => number): string {
  const buffer = new Uint16Array(MAX_PATH_UNITS);
  const length = fill(buffer, buffer.length);
  return new TextDecoder("utf-16le").decode(buffer.subarray(0, length));
}

function describeError(code: number): string {
  const flags = FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS;
  const text = wideResult((buffer, size) =>
    kernel.FormatMessageW(flags, 0n, code, 0, buffer, size, 0n)
  );
  return `${text.trim()} (error ${code})`;
}

function isPath(name: string): boolean {
  return /[\\/]/.test(name);
}

function candidates(name: string): string[] {
  if (isPath(name)) {
    return [
      wideResult((buffer, size) => kernel.GetFullPathNameW(wide(name), size, buffer, 0n)) || name,
    ];
  }
  if (/\.(dll|exe|drv|ocx)$/i.test(name)) return [name];
  return [...SHORT_NAMES.get(name) ?? [], `${name}.dll`, `lib${name}.dll`];
}

export function windowsSystem(): System {
  // Bound now: binding it after a failure would change the code.
  const { GetLastError } = kernel;
  const program: bigint = kernel.GetModuleHandleW(0n);
  const orReason = (result: bigint): bigint | string => result || describeError(GetLastError());

  function openModule(path: string): bigint | string {
    // Without this, a file that is no DLL shows a dialog and waits.
    const mode = new Int32Array(new ArrayBuffer(4));
    kernel.SetThreadErrorMode(SEM_FAILCRITICALERRORS, mode);
    // The flag has a DLL's dependencies looked for beside it.
    const flags = isPath(path) ? LOAD_WITH_ALTERED_SEARCH_PATH : 0;
    const handle = orReason(kernel.LoadLibraryExW(wide(path), 0n, flags));
    kernel.SetThreadErrorMode(mode[0], mode);
    return handle;
  }

  function addressIn(library: string, name: string): bigint {
    const handle = openModule(library);
    const found = typeof handle === "string" ? handle : loader.symbol(handle, name);
    if (typeof found === "string") throw new Error(`${library} lacks ${name}: ${found}`);
    return found;
  }

  /** Windows has no global scope, so these modules stand in for one. */
  const processModules = [program, ...[cLibrary(), KERNEL].map(openModule) as bigint[]];

  const loader: Loader = {
    open(path, { global }): bigint | string {
      if (path === undefined) return program;
      const handle = openModule(path);
      if (global && typeof handle === "bigint" && !processModules.includes(handle)) {
        // An extra reference: a handle in the list must never go stale.
        processModules.push(openModule(path) as bigint);
      }
      return handle;
    },
    close: (handle) => void (handle === program || kernel.FreeLibrary(handle)),
    symbol(handle, name): bigint | string {
      let found = 0n;
      for (const module of handle === program ? processModules : [handle]) {
        found ||= kernel.GetProcAddress(module, cString(name));
      }
      return orReason(found);
    },
    pathOf: (handle) =>
      wideResult((buffer, size) => kernel.GetModuleFileNameW(handle, buffer, size)) || undefined,
    candidates,
    cFunction: (name) => addressIn(cLibrary(), name),
  };

  const pages: Pages = {
    allocate(size): bigint {
      const address: bigint = kernel.VirtualAlloc(
        0n,
        BigInt(size),
        MEM_COMMIT | MEM_RESERVE,
        PAGE_READWRITE,
      );
      if (address === 0n) throw executableMemoryRefused("VirtualAlloc", "Memory has run out.");
      return address;
    },
    makeExecutable(address, size): void {
      if (!kernel.VirtualProtect(address, BigInt(size), PAGE_EXECUTE_READ, new Uint32Array(1))) {
        throw executableMemoryRefused("VirtualProtect", "Look for Arbitrary Code Guard.");
      }
      kernel.FlushInstructionCache(CURRENT_PROCESS, address, BigInt(size));
    },
    addUnwindTable: (table, count, base) => void kernel.RtlAddFunctionTable(table, count, base),
  };

  const errorState = (): ErrorState => ({
    // MSVC's programs use the first C runtime, and most of MinGW's the second.
    errnoLocations: [addressIn(cLibrary(), "_errno"), addressIn("msvcrt.dll", "_errno")],
    lastError: { get: addressIn(KERNEL, "GetLastError"), set: addressIn(KERNEL, "SetLastError") },
  });

  const threads = (): Threads => ({
    self: addressIn(KERNEL, "GetCurrentThreadId"),
    lock: addressIn(KERNEL, "AcquireSRWLockExclusive"),
    unlock: addressIn(KERNEL, "ReleaseSRWLockExclusive"),
    wait: addressIn(KERNEL, "SleepConditionVariableSRW"),
    wakeOne: addressIn(KERNEL, "WakeConditionVariable"),
    wakeAll: addressIn(KERNEL, "WakeAllConditionVariable"),
    // Zeroed memory is SRWLOCK_INIT and CONDITION_VARIABLE_INIT.
    initLock(): void {},
    initCondition(): void {},
    start(routine, stackBytes): boolean {
      const flags = STACK_SIZE_PARAM_IS_A_RESERVATION;
      const thread: bigint = kernel.CreateThread(0n, BigInt(stackBytes), routine, 0n, flags, 0n);
      if (thread !== 0n) kernel.CloseHandle(thread);
      return thread !== 0n;
    },
    atThreadExit(routine, key): void {
      const index: number = kernel.FlsAlloc(routine);
      if (index === FLS_OUT_OF_INDEXES) return;
      new Int32Array(ffi().memoryAt(key, 4))[0] = index;
      kernel.FlsSetValue(index, key);
    },
  });

  return {
    loader,
    pages,
    errorState,
    threads,
    openFile: (path) => c._wfopen(wide(path), wide("rb")),
  };
}
