/** The JS input and output of any C type, and how `bind`'s options change a result. */
import type {
  BRAND,
  Callback,
  Pointer,
  PointerLike,
  RuntimePointer,
  Thread,
  TypeSpec,
} from "../types/values.ts";
import type { Malformed, Pair, ParseType, Scalars } from "./grammar.ts";

/** Options of `newCallback`. */
export interface CallbackOptions {
  /** The types of the signature's `A`s, left to right, the result's last. */
  readonly aggregates?: readonly TypeSpec[];
  /**
   * Marks a handler that C must not be returned to. When its function throws, C's frames are
   * abandoned and the enclosing call, which needs `unwind`, throws that error.
   */
  readonly noReturn?: boolean;
  /**
   * If it is `false`, another thread queues a copy of its arguments and goes on without waiting for
   * JS. The callback must return `void`.
   */
  readonly wait?: boolean;
}

/** @internal The options of `bind`, with this type for `async`. */
export interface BindOptionsWith<Async> extends Pick<CallbackOptions, "aggregates"> {
  /** Makes the function return `{ value, errno }`. `errno` is cleared just before the call. */
  readonly errno?: boolean;
  /** Runs the call on the thread pool, or on the given `Thread`, and makes it return a promise. */
  readonly async?: Async;
  /** Lets a C++ exception or a `noReturn` callback end the call. The library sets the default. */
  readonly unwind?: boolean;
}

/**
 * Options of `bind`. `async` accepts a boolean or a `Thread`, and reads as `any`, so that a program
 * which never uses a `Thread` can treat it as a boolean.
 */
// deno-lint-ignore no-explicit-any -- no other type accepts a `Thread` and is assignable to `boolean`
export type BindOptions<Async = any> =
  & BindOptionsWith<Async>
  // `0 extends 1 & Async` holds only for `any`, and this then limits what may be assigned.
  & { readonly async?: 0 extends 1 & Async ? boolean | Thread : unknown };

/** Options of `bind` in which `async` also reads as a boolean or a `Thread`. */
export type AnyBindOptions = BindOptionsWith<boolean | Thread>;

/** The result of a call bound with `errno: true`. */
export interface WithErrno<T> {
  /** What the function returned. */
  value: T;
  /** C's `errno`, or zero if the function left it alone. */
  errno: number;
  /** `GetLastError()`, on Windows only. */
  lastError?: number;
}

/** A function's address, a callback, or the number of a system call. */
export type CallTarget = Pointer | number | Callback | NonNullable<RuntimePointer>;

/** @internal */
export type NoOptions = Record<never, never>;

/** @internal A C++ class, whose memory the caller supplies when it is a result. */
export interface ClassPair extends Pair<Exclude<PointerLike, null>, Pointer> {
  cpp: true;
}

/** @internal */
export type PairOf<T> = T extends keyof Scalars ? Scalars[T]
  : T extends string ? ParseType<T> extends infer Found extends Pair ? Found : Pair<never, never>
  : T extends { readonly [BRAND]: { readonly cpp: true } } ? ClassPair
  : T extends { readonly [BRAND]: { readonly kind: "type" | "bits" } } ? LazyPair<T[typeof BRAND]>
  : Pair;

/** @internal Each side is evaluated only when it is used, which saves the checker time. */
export interface LazyPair<Brand> {
  input: Brand["input" & keyof Brand];
  output: Brand["output" & keyof Brand];
}

/** The JS values that are accepted for a C type. */
export type Input<T extends TypeSpec> = PairOf<T>["input"];

/** The JS value that a C type is read as. */
export type Output<T extends TypeSpec> = PairOf<T>["output"];

/** @internal The type, or a message in its place that makes the mistake a compile error. */
export type CheckedType<T> = T extends keyof Scalars ? T
  : T extends string
    ? ParseType<T> extends Malformed<infer Problem> ? `malformed type: ${Problem}` : T
  : T;

/**
 * @internal Wraps an error message in an object, since a string's intersection with `Given` would
 * be `never`.
 */
export type Complaint<Given, Verdict> = [Verdict] extends [Given] ? unknown : { error: Verdict };

/**
 * @internal Intersected with the options, this makes an unknown option a compile error that names
 * it.
 */
export type KnownKeys<Given, Known> = {
  [Key in Exclude<keyof Given, keyof Known>]: { error: `there is no option ${Key & string}` };
};

type Switch<Options, Key extends string, On, Off> = Key extends keyof Options
  ? Options[Key] extends infer Flag ? Flag extends true | Thread ? On : Off : never
  : Off;

type Awaitable<T, Options> = Switch<Options, "async", Promise<T>, T>;

/** @internal */
export type Returned<T, Options> = Awaitable<Switch<Options, "errno", WithErrno<T>, T>, Options>;
