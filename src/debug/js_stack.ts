/** JavaScript stack traces, without the frames of tsdc and of the runtime. */
import { applySourceMap, withoutSourceMaps } from "./deno_stacks.ts";

/** The frames that a report shows, and about as many as tsdc's own can add to them. */
const CAPTURED_FRAMES = 14;

/** The folders of tsdc's own files. There are none if a bundler has merged them with the user's. */
const OWN_FOLDERS = /\/(src|dist)\/debug\/[^/]+$/.test(import.meta.url)
  ? ["../", "../../runtimes/"].flatMap((folder) => {
    // Bun prints paths where the others print URLs.
    const url = new URL(folder, import.meta.url);
    const path = decodeURIComponent(url.pathname);
    return [url.href, path, path.slice(1).replaceAll("/", "\\")];
  })
  : [];

const RUNTIME_FRAME =
  /[( ](node:|ext:|bun:|builtin:|native:|tsdc:)|\((unknown|native|<anonymous>)\)$/;

/** A named function that tsdc generated. V8 says "eval at", and Bun gives it a URL. */
const WRAPPER_FRAME = "Bun" in globalThis ? /^at (\S+) \(file:/ : /^at (\S+) \(eval at /;

function isHidden(frame: string): boolean {
  return RUNTIME_FRAME.test(frame) || OWN_FOLDERS.some((folder) => frame.includes(folder));
}

/** Stacks that are captured and not yet turned into text. */
const unformatted = new Set<JsStack>();
let isScheduled = false;

/** The stack at the moment that this was made. */
export class JsStack {
  #captured: { stack?: unknown } | undefined = {};
  #text = "";
  #lacksSourceMaps = false;

  static #formatAll(): void {
    isScheduled = false;
    if ("Deno" in globalThis) {
      withoutSourceMaps(() => unformatted.forEach((stack) => stack.#format(true)));
    }
    for (const stack of unformatted) stack.#format(false);
  }

  /** The frames from the call of `above` upwards are left out. */
  // deno-lint-ignore ban-types -- it is only compared with the functions on the stack
  constructor(above: Function = JsStack, limit: number = CAPTURED_FRAMES) {
    const { stackTraceLimit } = Error;
    // `Reflect.set` does not throw if the program has frozen `Error`.
    Reflect.set(Error, "stackTraceLimit", limit);
    Error.captureStackTrace(this.#captured!, above);
    Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
  }

  /**
   * Prepares the stack to be stored. V8's captured frames keep their functions and receivers from
   * being collected, so it must become text soon. That waits for a microtask, by when a loop has
   * discarded most of its stacks.
   */
  keep(): this {
    if (!this.#captured) return this;
    unformatted.add(this);
    if (!isScheduled) Promise.resolve().then(JsStack.#formatAll);
    isScheduled = true;
    return this;
  }

  /** Says that the stack will probably not be read. */
  discard(): void {
    unformatted.delete(this);
  }

  #format(lacksSourceMaps: boolean): void {
    this.#text = String(this.#captured!.stack);
    this.#lacksSourceMaps = lacksSourceMaps;
    this.#captured = undefined;
    this.discard();
  }

  #frames(): string[] {
    if (this.#captured) this.#format(false);
    const lines = this.#text.split("\n").map((line) => line.trim());
    return lines.filter((line) => line.startsWith("at "));
  }

  /** Returns the user's frames, innermost first. */
  lines(): string[] {
    const frames = this.#frames();
    const mapped = this.#lacksSourceMaps ? frames.map(applySourceMap) : frames;
    return mapped.filter((frame) => !isHidden(frame));
  }

  /** Returns the name of the bound C function that the user's innermost frame has called. */
  boundFunction(): string | undefined {
    for (const frame of this.#frames()) {
      if (!isHidden(frame)) return undefined;
      const name = WRAPPER_FRAME.exec(frame)?.[1].replace(/^\w+\./, "");
      if (name && name !== "eval" && name !== "<anonymous>") return name;
    }
  }
}
