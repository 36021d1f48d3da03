import { ffi } from "../host.ts";
import { systemFunctions } from "./c_functions.ts";
import { KERNEL } from "./kernel32.ts";
import type { Threads } from "./threads.ts";
import { addressIn } from "./windows_loader.ts";

const STACK_SIZE_PARAM_IS_A_RESERVATION = 0x10000;
const FLS_OUT_OF_INDEXES = -1;

const kernel = systemFunctions(() => KERNEL, {
  CreateThread: "pLppip)p",
  CloseHandle: "p)i",
  FlsAlloc: "p)i",
  FlsSetValue: "ip)i",
});

export const windowsThreads = (): Threads => ({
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
