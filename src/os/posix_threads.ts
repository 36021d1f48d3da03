import { C_LIBRARIES, ffi, hostTarget } from "../host.ts";
import { cLibrary, systemFunctions } from "./c_functions.ts";
import type { Loader } from "./system.ts";
import { SYNC_OBJECT_BYTES, type Threads } from "./threads.ts";

/** `threadExitFunction` is what C++ runs a `thread_local`'s destructor with. musl has none. */
const LINUX = { threadLibrary: "libpthread.so.0", threadExitFunction: "__cxa_thread_atexit_impl" };
const DARWIN = { threadLibrary: C_LIBRARIES.darwin, threadExitFunction: "_tlv_atexit" };

export function posixThreads({ cFunction, open, symbol }: Loader): Threads {
  const flavour = hostTarget().os === "linux" ? LINUX : DARWIN;
  // It is preferred to a key's destructor because `exit` runs it too, before any library's handler.
  const { threadExitFunction } = flavour;
  const hasThreadExit =
    typeof symbol(open(cLibrary(), {}) as bigint, threadExitFunction) === "bigint";
  const pthread = systemFunctions(() => flavour.threadLibrary, {
    pthread_mutex_init: "pp)i",
    pthread_cond_init: "pp)i",
    pthread_attr_init: "b)i",
    pthread_attr_setstacksize: "bL)i",
    pthread_attr_destroy: "b)i",
    pthread_create: "bbpp)i",
    pthread_detach: "p)i",
    pthread_key_create: "pp)i",
    pthread_setspecific: "pp)i",
  });
  return {
    self: cFunction("pthread_self"),
    lock: cFunction("pthread_mutex_lock"),
    unlock: cFunction("pthread_mutex_unlock"),
    wait: cFunction("pthread_cond_wait"),
    wakeOne: cFunction("pthread_cond_signal"),
    wakeAll: cFunction("pthread_cond_broadcast"),
    deleteExitKey: hasThreadExit ? undefined : cFunction("pthread_key_delete"),
    initLock: (address) => void pthread.pthread_mutex_init(address, 0n),
    initCondition: (address) => void pthread.pthread_cond_init(address, 0n),
    start(routine, stackBytes): boolean {
      const attributes = new BigUint64Array(new ArrayBuffer(SYNC_OBJECT_BYTES));
      const thread = new BigUint64Array(new ArrayBuffer(8));
      pthread.pthread_attr_init(attributes);
      pthread.pthread_attr_setstacksize(attributes, BigInt(stackBytes));
      const started = pthread.pthread_create(thread, attributes, routine, 0n) === 0;
      pthread.pthread_attr_destroy(attributes);
      if (started) pthread.pthread_detach(thread[0]);
      return started;
    },
    atThreadExit(routine, key): void {
      if (hasThreadExit) {
        // glibc's third argument is any address in the caller's code.
        ffi().open({ path: cLibrary(), name: threadExitFunction }, "ppp)v").call(
          routine,
          key,
          routine,
        );
        return;
      }
      if (pthread.pthread_key_create(key, routine) !== 0) return;
      // A key is 32 bits on Linux and 64 on macOS; the zeroed word holds either.
      pthread.pthread_setspecific(new BigUint64Array(ffi().memoryAt(key, 8))[0], key);
    },
  };
}
