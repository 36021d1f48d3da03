// SQLite with a row callback, an SQL function written in JS, and a query on another thread.
import { dlopen, func, newCallback, opaque, own, pointerTo, read, readArray, ref } from "tsdc";

const SQLITE_UTF8 = 1;
const Db = pointerTo(opaque("sqlite3"));
const Row = func(["p", "i", pointerTo("Z")], "i");
const { symbols: c } = dlopen("sqlite3", {
  sqlite3_open: func(["Z", pointerTo(Db)], "i"),
  sqlite3_close: func([Db], "i"),
  sqlite3_errmsg: func([Db], "Z"),
  sqlite3_exec: { signature: func([Db, "Z", Row, "p", "p"], "i"), async: true },
  sqlite3_create_function: func([Db, "Z", "i", "i", "p", "p", "p", "p"], "i"),
  sqlite3_value_double: "p)d",
  sqlite3_result_double: "pd)v",
});

const out = ref(Db);
c.sqlite3_open(":memory:", out);
using db = own(out.value, c.sqlite3_close);

// SQLite keeps this function, so it needs a Callback.
using cube = newCallback("pip)v", (context, _count, values) => {
  c.sqlite3_result_double(context, c.sqlite3_value_double(read(values, "p")) ** 3);
});
c.sqlite3_create_function(db, "cube", 1, SQLITE_UTF8, null, cube, null, null);

// SQLite runs on a pool thread, which waits while each callback runs here.
const sql = `CREATE TABLE t (n); INSERT INTO t VALUES (2), (3);
  SELECT n, cube(n) FROM t; SELECT 'total', sum(cube(n)) FROM t`;
const status = await c.sqlite3_exec(
  db,
  sql,
  (_user, count, texts) => {
    console.log(readArray(texts, "Z", count).join(" | "));
    return 0;
  },
  null,
  null,
);
if (status !== 0) throw new Error(c.sqlite3_errmsg(db)!);
