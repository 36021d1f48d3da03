/** Writes to standard error through C, since `console.error` may buffer what a crash then loses. */
import { ffi, hostTarget } from "../host.ts";
import { once } from "../caching.ts";
import { cLibrary, cString, libc, systemFunctions } from "../os/c_functions.ts";
import { system } from "../os/current.ts";
import { resultOf, type Statements, type Term } from "./routines.ts";

const STDERR = 2;
const [SIGABRT, SIG_DFL] = [6, 0n];
/** The exit status with which `abort` ends a Windows program. */
export const WINDOWS_ABORT = 3;
const POLLOUT = 4;

const c = systemFunctions(cLibrary, {
  write: "ibL)i",
  _write: "ibi)i",
  poll: "bLi)i",
  signal: "ip)p",
  abort: ")v",
  _Exit: "i)v",
});

/** Waits until standard error has room. Node makes it non-blocking when it is a pipe. */
function waitForRoom(): boolean {
  const descriptor = Int32Array.of(STDERR, POLLOUT);
  // A result of -1 means that a signal interrupted the wait.
  return c.poll(descriptor, 1n, -1) < 0 || descriptor[1] >>> 16 === POLLOUT;
}

const writer = once((): (bytes: Uint8Array) => number => {
  // These are bound now, since binding one between two calls would clear `dlerror`'s message.
  if (hostTarget().os === "windows") {
    const { _write } = c;
    return (bytes) => _write(STDERR, bytes, bytes.length);
  }
  const { write, poll: _ } = c;
  return (bytes) => {
    const written = write(STDERR, bytes, BigInt(bytes.length));
    return written < 0 && waitForRoom() ? write(STDERR, bytes, BigInt(bytes.length)) : written;
  };
});

const encoder = new TextEncoder();

/** The trace leaves a call's line open until its result is known. Any other text ends that line. */
export const lineState: { open: object | undefined } = { open: undefined };

export function printError(text: string): void {
  const write = writer();
  if (lineState.open) text = ` <unfinished ...>\n${text}`;
  lineState.open = undefined;
  for (let rest = encoder.encode(text); rest.length > 0;) {
    const written = write(rest);
    if (written <= 0) return;
    rest = rest.subarray(written);
  }
}

/** Ends the process as `abort` does, after a report that needs no crash report added to it. */
export function abort(): void {
  if (hostTarget().os === "windows") c._Exit(WINDOWS_ABORT);
  c.signal(SIGABRT, SIG_DFL);
  c.abort();
}

/** Runs `action` when this VM's program ends in an orderly way. */
export function atExit(action: () => void): void {
  const { process } = globalThis as unknown as { process: { on(e: "exit", f: () => void): void } };
  process.on("exit", action);
}

/** Has machine code print a C string. */
export function writeText(r: Statements, text: Term): void {
  const { cFunction } = system().loader;
  const write = cFunction(hostTarget().os === "windows" ? "_write" : "write");
  r.call(write, STDERR, text, resultOf(cFunction("strlen"), text));
}

const nativeTexts = new Map<string, bigint>();

/** Returns a C string for machine code to print. It is never freed, so it outlives a Worker. */
export function nativeText(text: string): bigint {
  let address = nativeTexts.get(text);
  if (address === undefined) {
    const bytes = cString(text);
    nativeTexts.set(text, address = libc.malloc(BigInt(bytes.length)) as bigint);
    new Uint8Array(ffi().memoryAt(address, bytes.length)).set(bytes);
  }
  return address;
}

export function hex(value: bigint | number): string {
  return `0x${value.toString(16)}`;
}

/** A heading with its indented lines, as a paragraph of a report. It is empty if they are. */
export function section(heading: string, lines: readonly string[]): string {
  return lines.length === 0
    ? ""
    : `\n${heading}:\n${lines.map((line) => `    ${line}\n`).join("")}`;
}
