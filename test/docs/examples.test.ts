import assert from "node:assert/strict";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { runScript } from "../support/child.ts";
import { compileSource, root } from "../support/compile.ts";
import { emulator, hasLibrary, musl, os, testIf } from "../support/host.ts";

const example = (name) => join(root, "examples", name);
const posix = [os !== "windows", "the Universal CRT lacks the function"];
const linux = [os === "linux", "it is for Linux"];
const needs = (library) => [hasLibrary(library), `no ${library} here`];

function testExample(name, [condition, reason], expected, args = () => []) {
  testIf(condition, reason, `examples/${name} prints what it should`, () => {
    const { status, stdout, stderr } = runScript(example(name), { args: args() });
    assert.equal(status, 0, stderr);
    (typeof expected === "string" ? assert.equal : assert.match)(stdout, expected);
  });
}

testExample("hello.ts", posix, "1024\npi is 3.14 and 7 / 2 is 3\n");
testExample("asprintf.ts", posix, "café number 9 (14 bytes)\n");
testExample(
  "spawn.ts",
  [os !== "windows" && !emulator, "it starts the host's /bin/sh"],
  "Hello, world\nThe shell left with 3\n",
);
testExample(
  "function_table.ts",
  needs("sqlite3"),
  /^SQLite rounds 1001 bytes up to 10\d\d\nThe largest request was for 10\d{5} bytes\n$/,
);
testExample(
  "log_hook.ts",
  needs("xml2"),
  /line 2: parser error : .*mismatch: dish line 2 and menu\n$/,
);
testExample(
  "getaddrinfo.ts",
  linux,
  /^127\.0\.0\.1:8080 stream\n127\.0\.0\.1:8080 datagram\n(127\.0\.0\.1:8080 raw\n)?$/,
);
testExample("poll.ts", posix, "1 of 3 ready\nquiet, data, quiet\n0 ready without it\n");
testExample(
  "inotify.ts",
  linux,
  /^created short\ndeleted short\ncreated (a name that takes more room)\ndeleted \1\n$/,
);
testExample("qsort.ts", [true], "-1 0.25 2.5 10\n");
testExample(
  "syscalls.ts",
  linux,
  "getpid agrees with the runtime: true\nWriting to no file gives -9\n",
);
testExample("zlib.ts", needs("z"), /^2200 bytes became \d\d; back unchanged: true\n$/);
testExample("sqlite.ts", needs("sqlite3"), "2 | 8.0\n3 | 27.0\ntotal | 35.0\n");
testExample(
  "expat.ts",
  needs("expat"),
  /^Expat 2\.\d+\.\d+\n.*id 1 lang fr\nend dish "Crème brûlée & café"\n.*line 2: mismatched tag\n$/s,
);
testExample(
  "structs.ts",
  linux,
  "17 = 5 * 3 + 2\nA billion seconds: 2001-9-9 1:46\n" +
    `This file has ${statSync(example("structs.ts")).size} bytes\nNo such file or directory\n`,
);
testExample(
  "cpp_string.ts",
  [os !== "windows" && !musl, "it needs a C++ library, and on Windows MSVC's rule for methods"],
  "Hello, Ada\nHello, a name too long to fit inside the string object\n",
  () => [compileSource(readFileSync(example("greeter.cpp"), "utf8"), { language: "c++" })],
);
