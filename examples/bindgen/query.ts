// A SQLite query. First: tsdc bindgen sqlite3.h --library sqlite3 --out sqlite3.ts
import { own, pointerTo, readString, ref } from "tsdc";
import * as sq from "./sqlite3.ts";

const opened = ref(pointerTo(sq.sqlite3));
const flags = sq.SQLITE_OPEN_READWRITE | sq.SQLITE_OPEN_CREATE;
const status = sq.sqlite3_open_v2(":memory:", opened, flags, null);
using db = own(opened.value, sq.sqlite3_close);

function check(status: number): void {
  if (status !== sq.SQLITE_OK) throw new Error(`${sq.sqlite3_errmsg(db)}`);
}

check(status);
const setUp = `CREATE TABLE moons (name, planet, km);
  INSERT INTO moons VALUES ('Io', 'Jupiter', 3643), ('Titan', 'Saturn', 5150),
    ('Europa', 'Jupiter', 3122)`;
check(sq.sqlite3_exec(db, setUp, null, null, null));

const prepared = ref(pointerTo(sq.sqlite3_stmt));
const query = "SELECT name, km FROM moons WHERE planet = ? ORDER BY km";
check(sq.sqlite3_prepare_v2(db, query, -1, prepared, null));
using statement = own(prepared.value, sq.sqlite3_finalize);

// The string's copy ends with the call, so SQLite must make its own.
check(sq.sqlite3_bind_text(statement, 1, "Jupiter", -1, sq.SQLITE_TRANSIENT));
while (sq.sqlite3_step(statement) === sq.SQLITE_ROW) {
  const name = readString(sq.sqlite3_column_text(statement, 0));
  console.log(`${name} is ${sq.sqlite3_column_int(statement, 1)} km across`);
}
