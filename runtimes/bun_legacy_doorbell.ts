/**
 * Before Bun 1.4, a `threadsafe` JSCallback copies engine handles on the calling thread, which
 * corrupts the heap. Node-API's thread-safe functions do not, and Bun's FFI can make one.
 */
import type { Doorbell, RawFunction } from "./runtime.ts";

const NONBLOCKING = 0n;

export function nodeApiDoorbell(
  run: () => void,
  exported: (name: string) => bigint,
  functionOf: (definition: object) => RawFunction & { native?: RawFunction },
): Doorbell {
  // Only the `native` function leaves a "napi_value" as it is. Bun fills in the "napi_env".
  function call(name: string, types: string[], ...args: unknown[]): void {
    const definition = {
      ptr: Number(exported(name)),
      args: ["napi_env", ...types],
      returns: "i32",
    };
    const status: number = functionOf(definition).native!(null, ...args);
    if (status !== 0) throw new Error(`${name} failed with status ${status}`);
  }

  // Bun loses a ring that comes just as it finishes handling the last, so each is answered twice.
  function answer(): void {
    setImmediate(run);
    run();
  }

  const made = new BigUint64Array(new ArrayBuffer(8));
  const [unboundedQueue, oneThread] = [0n, 1n];
  call(
    "napi_create_threadsafe_function",
    ["napi_value", "ptr", "napi_value", "u64", "u64", "ptr", "ptr", "ptr", "ptr", "ptr"],
    ...[answer, null, "tsdc", unboundedQueue, oneThread, null, null, null, null, made],
  );
  call("napi_unref_threadsafe_function", ["u64"], made[0]);
  return [exported("napi_call_threadsafe_function"), made[0], 0n, NONBLOCKING];
}
