import { cLibrary, systemFunctions } from "./c_functions.ts";
import { KERNEL } from "./kernel32.ts";
import { type StackBounds, type Threads, words } from "./threads.ts";
import { addressIn } from "./windows_loader.ts";
import { connectToLoopback } from "./windows_sockets.ts";

const STACK_SIZE_PARAM_IS_A_RESERVATION = 0x10000;
const FLS_OUT_OF_INDEXES = -1;

const kernel = systemFunctions(() => KERNEL, {
  CreateThread: "pLppip)p",
  CloseHandle: "p)i",
  FlsAlloc: "p)i",
  FlsSetValue: "ip)i",
  GetCurrentThreadStackLimits: "bb)v",
});

export const windowsThreads = (): Threads => ({
  self: addressIn(KERNEL, "GetCurrentThreadId"),
  narrowIds: true,
  lock: addressIn(KERNEL, "AcquireSRWLockExclusive"),
  unlock: addressIn(KERNEL, "ReleaseSRWLockExclusive"),
  wait: addressIn(KERNEL, "SleepConditionVariableSRW"),
  wakeOne: addressIn(KERNEL, "WakeConditionVariable"),
  wakeAll: addressIn(KERNEL, "WakeAllConditionVariable"),
  calloc: addressIn(cLibrary(), "calloc"),
  free: addressIn(cLibrary(), "free"),
  // `ExitProcess` kills the other threads before it runs any hook.
  company: { probe: addressIn("ntdll.dll", "RtlDllShutdownInProgress"), mask: 0xffn, usual: 0n },
  deleteExitKey: addressIn(KERNEL, "FlsFree"),
  // Zeroed memory is SRWLOCK_INIT and CONDITION_VARIABLE_INIT.
  initLock(): void {},
  initCondition(): void {},
  start(routine, argument, stackBytes): boolean {
    const [size, flags] = [BigInt(stackBytes), STACK_SIZE_PARAM_IS_A_RESERVATION];
    const thread: bigint = kernel.CreateThread(0n, size, routine, argument, flags, 0n);
    if (thread !== 0n) kernel.CloseHandle(thread);
    return thread !== 0n;
  },
  atThreadExit(routine): bigint | undefined {
    const index: number = kernel.FlsAlloc(routine);
    if (index === FLS_OUT_OF_INDEXES) return undefined;
    kernel.FlsSetValue(index, 1n);
    return BigInt(index);
  },
  stack(): StackBounds {
    const [low, high] = [words(1), words(1)];
    kernel.GetCurrentThreadStackLimits(low, high);
    return { low: low[0], high: high[0] };
  },
  sockets: { connect: connectToLoopback },
});
