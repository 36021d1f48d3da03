// SQLite with a row callback, an SQL function written in JS, and a query on another thread.
import { dlopen, newCallback, read, ref, sizeof } from "tsdc";

const SQLITE_UTF8 = 1;

using sqlite = dlopen("sqlite3", {
  sqlite3_open: "Zp)i",
  sqlite3_close: "p)i",
  sqlite3_errmsg: "p)Z",
  sqlite3_exec: "pZppp)i",
  execLater: { name: "sqlite3_exec", signature: "pZppp)i", async: true },
  sqlite3_create_function: "pZiipppp)i",
  sqlite3_value_double: "p)d",
  sqlite3_result_double: "pd)v",
});
const c = sqlite.symbols;

const handle = ref("p");
check(c.sqlite3_open(":memory:", handle));
const db = handle.value;

function check(status: number): void {
  if (status !== 0) throw new Error(c.sqlite3_errmsg(handle.value)!);
}

using printRow = newCallback("pipp)i", (_user, count, texts) => {
  const row = Array.from({ length: count }, (_, column) => read(texts, "Z", column * sizeof("p")));
  console.log(row.join(" | "));
  return 0;
});
using cube = newCallback("pip)v", (context, _count, values) => {
  c.sqlite3_result_double(context, c.sqlite3_value_double(read(values, "p")) ** 3);
});

check(c.sqlite3_create_function(db, "cube", 1, SQLITE_UTF8, null, cube, null, null));
check(c.sqlite3_exec(db, "CREATE TABLE t (n); INSERT INTO t VALUES (2), (3)", null, null, null));
check(c.sqlite3_exec(db, "SELECT n, cube(n) FROM t", printRow, null, null));

// SQLite runs on a pool thread, which waits while each callback runs here.
check(await c.execLater(db, "SELECT 'total', sum(cube(n)) FROM t", printRow, null, null));
check(c.sqlite3_close(db));
