/** What tsdc needs from a JavaScript runtime. Each adapter in this folder provides it. */

/** An address or 64-bit integer in a form that the runtime's FFI takes on its fast path. */
export type Word = bigint | number;

/**
 * A function type that every runtime can express, such as `"ip)d"`. `i` is a 32-bit integer, `l` and
 * `L` are 64-bit, `f` and `d` floats, `b` a buffer, and `v` no result. `p` takes a `Word`; it, `l`
 * and `L` give a bigint. With `numberWords`, a result `n` is an address as a number, or `null`.
 */
export type Shape = string;

// deno-lint-ignore no-explicit-any -- the shape, not TypeScript, says what goes in and out
export type RawFunction = (...args: any[]) => any;

export interface NativeFunction {
  readonly call: RawFunction;
  close(): void;
}

/** Where the loader finds a function again. */
export interface Export {
  readonly path: string;
  readonly name: string;
}

/** A C function and the arguments to call it with. */
export type Doorbell = readonly [address: bigint, ...args: bigint[]];

export interface Ffi {
  /** Whether a number is a `Word`; a bigint always is. */
  readonly numberWords: boolean;
  /** Whether passing a buffer as `b` beats taking its address first. */
  readonly prefersBuffers: boolean;
  open(where: Export, shape: Shape): NativeFunction;
  /** For a function that is seldom called, where there is a way that is quicker to set up. */
  readonly openLightly?: (where: Export, shape: Shape) => RawFunction;
  /** The runtime's own call to an address, if it has one that is both fast and exact. */
  direct(address: bigint, where: Export | undefined, shape: Shape): NativeFunction | undefined;
  /** `direct` for a single call, where there is a way that is quicker to set up. */
  readonly directLightly?: (address: bigint, shape: Shape) => RawFunction | undefined;
  /** A fast way into machine code that takes one unsigned 32-bit integer. */
  entry(address: bigint): (argument: number) => void;
  /** The address of a view that is not empty. It stays right while the buffer lives. */
  readonly addressOf: (view: ArrayBufferView) => Word;
  /** The address in one of the runtime's own pointer objects. */
  unwrapPointer(value: object): bigint | undefined;
  memoryAt(address: bigint, length: number): ArrayBuffer;
  /** Decodes a NUL-terminated string; what is not UTF-8 becomes U+FFFD. */
  stringAt(address: Word): string;
  /** A `void (*)(void)` for this thread, which lives as long as the thread does. */
  callback(run: () => void): bigint;
  /**
   * The same for other threads: `run` happens in the event loop, which this does not keep alive.
   * `exported` finds a function in the runtime's own executable.
   */
  doorbell(run: () => void, exported: (name: string) => bigint): Doorbell;
  /**
   * Runs a `void (*)(void)` on one of the runtime's own threads, without keeping the event loop
   * alive. Where it exists it replaces the doorbell, so that no other thread enters the runtime.
   */
  readonly runInBackground?: (address: bigint) => Promise<unknown>;
}

export interface Runtime {
  /** The target's name, such as `"linux-x64"`. Needs no permission. */
  readonly platform: string;
  /** Opens nothing until a method needs it. */
  connect(cLibrary: string): Ffi;
}

/** Spells a shape in a runtime's own type names. */
export function spellShape(
  shape: Shape,
  names: Readonly<Record<string, string>>,
): { parameters: string[]; result: string } {
  const [parameters, result] = shape.split(")");
  return {
    parameters: [...parameters].map((code) => names[code]),
    result: names[result === "p" ? "L" : result],
  };
}

export const COMMON_TYPE_NAMES: Readonly<Record<string, string>> = {
  i: "i32",
  l: "i64",
  L: "u64",
  f: "f32",
  d: "f64",
  v: "void",
};
