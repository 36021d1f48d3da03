/** Bound functions that are interpreted at first, and compiled once they have been called often. */
import type { RawFunction } from "../../../runtimes/runtime.ts";
import { prepare, type Prepared } from "../../abi/prepare.ts";
import { requireCodeGeneration } from "../../convert/source.ts";
import type { Target } from "../../target.ts";
import type { Passable } from "../../types/ctype.ts";
import type { Callee } from "../callee.ts";
import { argumentTypes } from "../parts/frame_layout.ts";
import { countError } from "../parts/wrapper_code.ts";
import { interpret } from "../routes/interpreted.ts";
import { compileCall } from "./compiled.ts";
import { tiers } from "./thresholds.ts";

/** Is given the wrapper, once there is one. */
type HandOver = (wrapper: RawFunction) => unknown;

/** It keeps the signature as given, which is far smaller than its plan. */
class Deferred {
  readonly label: string;
  readonly callee: Callee;
  readonly errno: boolean;
  // Declared only: engines treat a field as a constant if it is assigned just once.
  declare compiled: RawFunction | undefined;
  readonly #given: unknown;
  readonly #aggregates: readonly Passable[];
  readonly #target: Target;
  readonly #handOver: HandOver | undefined;
  #calls = 0;

  constructor(
    { given, aggregates, target }: Prepared,
    label: string,
    callee: Callee,
    errno: boolean,
    handOver: HandOver | undefined,
  ) {
    this.label = label;
    this.callee = callee;
    this.errno = errno;
    this.#given = given;
    this.#aggregates = aggregates;
    this.#target = target;
    this.#handOver = handOver;
  }

  /** `count` is the entry's own count of arguments, so it includes this object. */
  interpret(count: number, ...args: unknown[]): unknown {
    const { label, callee, errno } = this;
    if (count - 1 !== args.length) throw countError(label, args.length, count - 1);
    const prepared = prepare(this.#given, this.#aggregates, this.#target);
    if (++this.#calls >= tiers.interpretedCalls) {
      this.compiled = compileCall(prepared, label, callee, errno);
      this.#handOver?.(this.compiled);
    }
    return interpret(prepared, label, callee, errno, args);
  }
}

// A proxy is never inlined. V8 would inline the interpreter, and have no room left for the wrapper.
Deferred.prototype.interpret = new Proxy(Deferred.prototype.interpret, {});

const entries: RawFunction[] = [];

/**
 * All functions with this many arguments share an entry. Engines still inline each one's wrapper,
 * since `d` is bound and so a constant. JavaScriptCore does so only through an entry of at most 80
 * bytes of bytecode, in which a mention of `undefined` alone would take 15.
 */
function entryFor(count: number): RawFunction {
  const names = Array.from({ length: count }, (_, index) => `a${index}`);
  requireCodeGeneration();
  return new Function(
    "d",
    ...names,
    `"use strict";var n=arguments.length;` +
      `return d.compiled&&n===${count + 1}?d.compiled(${names}):d.interpret(n,${names})`,
  ) as RawFunction;
}

export function deferCall(
  prepared: Prepared,
  label: string,
  callee: Callee,
  errno: boolean,
  handOver?: HandOver,
): RawFunction {
  const count = argumentTypes(prepared).length;
  const entry = entries[count] ??= entryFor(count);
  return entry.bind(undefined, new Deferred(prepared, label, callee, errno, handOver));
}
