/**
 * Warns when a thread waits for a callback while JavaScript is in a synchronous call. JavaScript
 * cannot notice that itself, so a native thread watches the dispatcher's inbox, and prints texts
 * that were prepared beforehand.
 */
import { boundedCache, once } from "../../caching.ts";
import { hostTarget } from "../../host.ts";
import { system } from "../../os/current.ts";
import { KERNEL } from "../../os/kernel32.ts";
import { addressIn } from "../../os/windows_loader.ts";
import { Dispatcher, Request } from "../../shim/dispatcher_layout.ts";
import { Frame } from "../../shim/frame.ts";
import { dispatcher } from "../../threads/dispatcher.ts";
import { allocateWords, viewAt } from "../memory.ts";
import { nativeText, section, writeText } from "../output.ts";
import {
  all,
  any,
  compileRoutine,
  differs,
  equals,
  field,
  isBelow,
  not,
  plus,
  type Statements,
} from "../routines.ts";
import { active, type ActiveCall } from "./active_call.ts";

const WARN_AFTER_SECONDS = 5;
const CHECKS_PER_SECOND = 4;
const WATCHED_SLOTS = 256 * 1024;
const THREAD_STACK_BYTES = 256 * 1024;
/** Turning a stack into text is slow, so only a function's or a callback's first uses get one. */
const USES_WITH_STACK = 100;

/** The outermost synchronous call: its text or zero, and a number that changes with each call. */
const BlockingCall = { text: 0, serial: 8, size: 16 };

const HEADING =
  `\ntsdc: warning: a thread has waited ${WARN_AFTER_SECONDS} seconds for a callback, ` +
  "which cannot run while JavaScript is in a synchronous call.\n" +
  "If that call waits for the thread, neither will ever go on. Bind the function with " +
  "{ async: true },\nor make a void callback with { wait: false }.\n";

interface Watchdog {
  readonly call: DataView;
  /** The address of a text for each callback slot. */
  readonly callbacks: DataView;
}

let watchdog: Watchdog | undefined;
let serial = 0;
const usesOfCallbacks = new Map<string, number>();

function sleep(r: Statements): void {
  const milliseconds = 1000 / CHECKS_PER_SECOND;
  if (hostTarget().os === "windows") r.call(addressIn(KERNEL, "Sleep"), milliseconds);
  else r.call(system().loader.cFunction("usleep"), milliseconds * 1000);
}

/** The watchdog thread, which ends when the VM does. */
function watch(r: Statements, call: bigint, callbacks: bigint): void {
  const { address, threads } = dispatcher();
  const [callText, callSerial] = [BlockingCall.text, BlockingCall.serial].map((at) =>
    field(call, at)
  );
  const isOpen = not(field(address, Dispatcher.state));
  const [checks, lastSerial] = [r.variable(0), r.variable(0)];
  r.while(isOpen, () => {
    sleep(r);
    const [text, waiting] = [r.variable(callText), r.variable(0)];
    r.call(threads.lock, plus(address, Dispatcher.lock));
    const request = r.variable(all(text, isOpen, field(address, Dispatcher.inbox)));
    // The list is newest first, so this ends with the callback that has waited longest.
    r.while(request, () => {
      const [job, waits, abandoned] = [Request.job, Request.waits, Request.abandoned]
        .map((at) => field(request, at));
      r.if(all(waits, not(job), not(abandoned)), () => {
        const offset = r.variable(field(field(request, Request.frame), Frame.slot, 32));
        for (let bytes = 1; bytes < 8; bytes *= 2) r.set(offset, plus(offset, offset));
        const known = all(isBelow(offset, WATCHED_SLOTS * 8), field(plus(offset, callbacks)));
        r.set(waiting, any(known, nativeText("\nThe thread waits for a callback.\n")));
      });
      r.set(request, field(request, Request.next));
    });
    r.call(threads.unlock, plus(address, Dispatcher.lock));

    r.if(any(not(waiting), differs(callSerial, lastSerial)), () => r.set(checks, 0));
    r.set(lastSerial, callSerial);
    r.if(all(waiting, equals(checks, WARN_AFTER_SECONDS * CHECKS_PER_SECOND)), () => {
      for (const part of [nativeText(HEADING), text, waiting]) writeText(r, part);
    });
    r.if(waiting, () => r.set(checks, plus(checks, 1)));
  });
  r.return();
}

const startWatchdog = once((): Watchdog => {
  const call = allocateWords(BlockingCall.size / 8);
  const callbacks = system().pages.allocate(WATCHED_SLOTS * 8);
  const routine = compileRoutine("watchdog", (r) => watch(r, call, callbacks));
  dispatcher().threads.start(routine, 0n, THREAD_STACK_BYTES);
  watchdog = {
    call: viewAt(call, BlockingCall.size),
    callbacks: viewAt(callbacks, WATCHED_SLOTS * 8),
  };
  // The first callback may be a plain function among the arguments of a call that has begun.
  let outermost = active.call;
  while (outermost?.outer) outermost = outermost.outer;
  if (outermost && !outermost.isAsync) noteBlockingCall(outermost);
  return watchdog;
});

/** Calls are counted by name, because a program may bind one function again and again. */
const blockingFunction = boundedCache((name) => {
  const heading = `JavaScript is in a call to ${name}`;
  return { heading, textWithoutStack: nativeText(`\n${heading}.\n`), calls: 0 };
});

export function noteBlockingCall(call: ActiveCall): void {
  if (!watchdog) return;
  const called = blockingFunction(call.name);
  const withStack = ++called.calls <= USES_WITH_STACK &&
    section(called.heading, call.stack().lines());
  const text = withStack ? nativeText(withStack) : called.textWithoutStack;
  watchdog.call.setFloat64(BlockingCall.serial, ++serial, true);
  watchdog.call.setBigUint64(BlockingCall.text, text, true);
}

export function noteUnblocked(): void {
  watchdog?.call.setBigUint64(BlockingCall.text, 0n, true);
}

/** `origin` returns the section of a report that says where the callback was made. */
export function watchCallback(slot: number, label: string, origin: () => string): void {
  const { callbacks } = startWatchdog();
  if (slot >= WATCHED_SLOTS) return;
  const uses = (usesOfCallbacks.get(label) ?? 0) + 1;
  usesOfCallbacks.set(label, uses);
  const text = `\nThe thread waits for the ${label}.\n${uses <= USES_WITH_STACK ? origin() : ""}`;
  callbacks.setBigUint64(slot * 8, nativeText(text), true);
}
