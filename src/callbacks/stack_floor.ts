import { ffi } from "../host.ts";
import { install } from "../shim/install.ts";

/** V8 wants 40 KiB to compile a function, and `runCallback` a little to catch what `fn` throws. */
const ROOM_BYTES = 96n * 1024n;

/** The lowest address on this thread's stack from which a callback can still enter JS. */
export function findStackFloor(): bigint {
  const depth = new BigUint64Array(new ArrayBuffer(8));
  const { note } = install((m) => ({
    note: m.callbackRoutine(() => {
      m.set("saved", BigInt(ffi().addressOf(depth)));
      m.store("saved", 0, "frame");
    }),
  }));
  const noteDepth = ffi().entry(note);
  // No engine says where its limit is, so this runs into it. Calls fail until there is room again.
  function dive(): void {
    try {
      dive();
    } catch {
      noteDepth(0);
    }
  }
  noteDepth(0);
  dive();
  return depth[0] + ROOM_BYTES;
}
