import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import {
  allocString,
  bind,
  call,
  dlopen,
  find,
  free,
  load,
  LoadError,
  newCallback,
  read,
  readString,
  release,
  sizeof,
  UnsupportedError,
} from "../../mod.ts";
import { Frame } from "../../src/shim/frame.ts";
import { install } from "../../src/shim/install.ts";
import { bareStubs } from "../support/bare_stubs.ts";
import { compileFixture, compileSource } from "../support/compile.ts";
import { os, testIf } from "../support/host.ts";
import { temporaryFolder } from "../support/temporary.ts";

const ERROR_FILE_NOT_FOUND = 2;
const ERROR_INVALID_HANDLE = 6;
const INVALID_FILE_ATTRIBUTES = 0xffff_ffff;

const test = (title, body) => testIf(os === "windows", "Windows only", title, body);
const probe = (name) => find(load(compileFixture("windows_probes.c")), name);

test("kernel32 takes and gives wide strings", () => {
  const { symbols } = dlopen("kernel32", {
    SetEnvironmentVariableW: "_spp)i",
    GetEnvironmentVariableW: "_sppJ)J",
    GetCurrentProcessId: ")I",
  });
  const text = "héllo 世界 🌍";
  const [name, value] = ["TSDC_WIDE", text].map((string) => allocString(string, "wide"));
  const buffer = new Uint16Array(64);
  assert.equal(symbols.SetEnvironmentVariableW(name, value), 1);
  assert.equal(symbols.GetEnvironmentVariableW(name, buffer, 64), BigInt(text.length));
  assert.equal(readString(buffer, { encoding: "wide" }), text);
  assert.equal(symbols.GetCurrentProcessId(), process.pid);
  for (const pointer of [name, value]) release(pointer);
});

test("lastError belongs to its own call, synchronous or not", async () => {
  const { symbols } = dlopen("kernel32", {
    GetFileAttributesW: { signature: "p)I", errno: true },
    GetCurrentProcessId: { signature: ")I", errno: true },
    CloseHandle: { signature: "p)i", errno: true, async: true },
  });
  const path = allocString(join(temporaryFolder(), "absent 世界"), "wide");
  assert.deepEqual(symbols.GetFileAttributesW(path), {
    value: INVALID_FILE_ATTRIBUTES,
    errno: 0,
    lastError: ERROR_FILE_NOT_FOUND,
  });
  assert.equal(symbols.GetCurrentProcessId().lastError, 0);
  assert.equal((await symbols.CloseHandle(null)).lastError, ERROR_INVALID_HANDLE);
  release(path);
});

test("a callback leaves the last error as C set it", () => {
  const path = compileSource(`
    #include <windows.h>
    DWORD error_after(void (*callback)(void)) {
      SetLastError(1234);
      callback();
      return GetLastError();
    }`);
  const setLastError = bind(find(load("kernel32"), "SetLastError"), "I)v");
  const callback = newCallback(")v", () => setLastError(5));
  assert.equal(call(find(load(path), "error_after"), "p)I", callback), 1234);
  callback[Symbol.dispose]();
});

test("errno is read from whichever C runtime set it", () => {
  const ERANGE = 34;
  for (const runtime of ["ucrtbase", "msvcrt"]) {
    const strtol = bind(find(load(runtime), "strtol"), "Zpi)j", { errno: true });
    const { value, errno } = strtol("99999999999", null, 10);
    assert.deepEqual([value, errno], [2n ** 31n - 1n, ERANGE], runtime);
  }
});

test("long has 32 bits", () => {
  const labs = bind(find(load("c"), "labs"), "j)j");
  assert.equal(sizeof("j"), 4);
  assert.equal(labs(-(2 ** 31) + 1), 2n ** 31n - 1n);
  assert.throws(() => labs(2 ** 31), RangeError);
});

test("system calls are refused", () => {
  assert.throws(() => call(39, "_$)i"), UnsupportedError);
});

/** Copies the first `count` of three DLLs, each importing the next, to a folder no code page has. */
function chainOfLibraries(count) {
  const inner = compileSource("int inner(void) { return 40; }", { name: "tsdc_inner" });
  const middle = compileSource("int inner(void); int middle(void) { return inner() + 1; }", {
    name: "tsdc_middle",
    flags: [inner],
  });
  const outer = compileSource("int middle(void); int outer(void) { return middle() + 1; }", {
    name: "tsdc_outer",
    flags: [middle],
  });
  const folder = join(temporaryFolder(), "é 世界 🌍");
  mkdirSync(folder);
  for (const [name, path] of Object.entries({ outer, middle, inner }).slice(0, count)) {
    copyFileSync(path, join(folder, `tsdc_${name}.dll`));
  }
  return join(folder, "tsdc_outer.dll");
}

test("a DLL loads from any Unicode path, with the dependencies beside it", () => {
  const path = chainOfLibraries(3);
  for (const spelling of [path, path.replaceAll("\\", "/")]) {
    const library = load(spelling);
    assert.equal(library.path, path);
    assert.equal(call(find(library, "outer"), ")i"), 42);
    free(library);
  }
});

test("a missing dependency is named, though Windows does not name it", () => {
  const naming = (pattern) => (error) => error instanceof LoadError && pattern.test(error.message);
  assert.throws(() => load(chainOfLibraries(1)), naming(/error 126.*needs tsdc_middle\.dll/));
  assert.throws(() => load(chainOfLibraries(2)), naming(/error 126.*needs tsdc_inner\.dll/));
});

test("a file that is no DLL gives the loader's reason", () => {
  const path = join(temporaryFolder(), "text.dll");
  writeFileSync(path, "not a library\n".repeat(100));
  assert.throws(() => load(path), /text\.dll[^]*error 193/);
});

test("Windows can unwind through a call stub and a callback routine", () => {
  const { frame, stubs, fillFrame } = bareStubs(4096);
  const onNewThread = bind(probe("call_on_new_thread"), "p)v");
  const countFrames = probe("generated_frames");
  for (const stub of [stubs.plainCall, stubs.call, stubs.callWithErrors]) {
    for (const [stackBytes, stackAlign] of [[32, 16], [4096, 256]]) {
      fillFrame(countFrames, stackBytes, stackAlign);
      onNewThread(stub);
      assert.equal(read(frame, "i", Frame.integerResults), 1);
    }
  }
  const { routine } = install((machine) => ({
    routine: machine.callbackRoutine(() => machine.call(stubs.call, 0n)),
  }));
  onNewThread(routine);
  assert.equal(read(frame, "i", Frame.integerResults), 2);
});

test("a large stack frame grows the stack a page at a time", () => {
  const stackBytes = 256 * 1024;
  const { frame, stubs, fillFrame } = bareStubs(stackBytes);
  fillFrame(find(load("kernel32"), "GetCurrentProcessId"), stackBytes, 4096);
  call(probe("call_on_new_thread"), "p)v", stubs.call);
  assert.equal(read(frame, "I", Frame.integerResults), process.pid);
});
