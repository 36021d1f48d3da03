/**
 * The places where a higher layer joins a lower one. All but `connected` are unset unless a program
 * imports `tsdc/debug` or a sibling, in src/debug/. Their types are loose, since every layer imports
 * this.
 */

// deno-lint-ignore no-explicit-any -- a signature, not TypeScript, says what goes in and out
type AnyFunction = (...args: any[]) => any;

/** Who must free a callback. The library frees an argument's, and never frees its own. */
export type CallbackOwner = "user" | "argument" | "library";

export interface Hooks {
  /** Is given the runtime's FFI at its first use. src/threads/ sets it, since it needs the shim. */
  connected?: AnyFunction;
  /** Returns the function to use in place of a newly bound one. */
  wrapCall?(fn: AnyFunction, prepared: object, callee: object, isAsync: boolean): AnyFunction;
  /** Runs when the slot with this number has been given `fn`. */
  callbackMade?(slot: number, fn: AnyFunction, owner: CallbackOwner): void;
  /** Runs when that callback is freed. Its queued calls may still be delivered afterwards. */
  callbackFreed?(slot: number): void;
  /** Runs when the slot has been given a function that throws, for a call that comes too late. */
  callbackEnded?(slot: number): void;
  /** Runs when an async call has been queued. */
  jobPosted?(job: object): void;
  /** Returns the routine that a pool thread runs in place of `routine`. */
  wrapThread?(routine: bigint): bigint;
  /** Returns guarded, zeroed memory for a `Ref` of a type, or for a copy that an arena will hold. */
  allocate?(
    size: number,
    align: number,
    user: { readonly lifetime: string } | { readonly type: object },
  ): { readonly view: DataView; readonly base: number; readonly offset: number };
  /** Returns a guarded copy of a C string, for the arena to hold. */
  copyString?(bytes: Uint8Array, arena: { readonly lifetime: string }): Uint8Array;
}

export const hooks: Hooks = {};
