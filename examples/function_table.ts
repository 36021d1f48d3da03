// Tables of function pointers, both ways: SQLite's allocator is read as one and replaced by another.
import { dlopen, func, pointerTo, ref, struct } from "tsdc";

const [SQLITE_CONFIG_MALLOC, SQLITE_CONFIG_GETMALLOC] = [4, 5];
const Methods = struct({
  xMalloc: func(["i"], "p"),
  xFree: func(["p"], "v"),
  xRealloc: func(["p", "i"], "p"),
  xSize: func(["p"], "i"),
  xRoundup: func(["i"], "i"),
  xInit: func(["p"], "i"),
  xShutdown: func(["p"], "v"),
  pAppData: "p",
});

using sqlite = dlopen("sqlite3", {
  sqlite3_config: func(["i", "...", pointerTo(Methods)], "i"),
  sqlite3_malloc: "i)p",
  sqlite3_free: "p)v",
  sqlite3_shutdown: ")i",
});
const c = sqlite.symbols;

const methods = ref(Methods);
c.sqlite3_config(SQLITE_CONFIG_GETMALLOC, methods);
const { xMalloc, xRoundup } = methods.value;
console.log(`SQLite rounds 1001 bytes up to ${xRoundup!(1001)}`);

// The JS function lives as long as the Ref that holds it, which the export keeps alive.
export { methods };
let largest = 0;
methods.set("xMalloc", (size) => {
  largest = Math.max(largest, size);
  return xMalloc!(size);
});
c.sqlite3_config(SQLITE_CONFIG_MALLOC, methods);
c.sqlite3_free(c.sqlite3_malloc(1_000_000));
c.sqlite3_shutdown();
console.log(`The largest request was for ${largest} bytes`);
