/**
 * Generates the code that all wrappers share. In it, the arguments are `a0`, `a1` and so on, their
 * values after a type's conversion are `v0`, the words passed to C are `w0`, and the result is `r`.
 */
import type { Prepared } from "../abi/prepare.ts";
import { callStatus, errorOfCall, FAILED, reportUnclaimedFailure } from "../callbacks/status.ts";
import { contractCode, couldFree, giveUp } from "../convert/contract.ts";
import type { Root } from "../convert/conversion_error.ts";
import { takesAddressesEarly } from "../convert/location_code.ts";
import { bufferSize, checkSizeKept } from "../convert/pointer.ts";
import { applyToC, catchWithPath } from "../convert/scalar.ts";
import { scratch } from "../convert/scratch.ts";
import { Source } from "../convert/source.ts";
import { plural } from "../plural.ts";
import { containsScalar } from "../types/compare.ts";
import { contractOf } from "../types/contract.ts";
import { abandon } from "../types/conversion.ts";
import { isPointer, type Passable, type Scalar } from "../types/ctype.ts";
import { argumentTypes } from "./frame_layout.ts";
import type { Origin } from "./origin.ts";

export function countError(label: string, expected: number, given: number): TypeError {
  return new TypeError(`${label}: expected ${plural(expected, "argument")}, got ${given}`);
}

export function argumentRoot(label: string, position: number, name?: string): Root {
  return { root: `argument ${position}${name ? ` (${name})` : ""} of ${label}` };
}

/** Names the arguments as a whole, for an error that is found after all were converted. */
export function argumentsRoot(label: string): Root {
  return { root: `a pointer inside an argument of ${label}` };
}

/** Throws if the callee has ended. Returns the value that `callStatus` must have after the call. */
export function beforeCall(origin: Origin | undefined): number {
  reportUnclaimedFailure();
  if (origin?.ended) throw new Error(origin.endedMessage());
  return callStatus[0];
}

/** Whether converting a value can run a getter, or a function that the user gave to `converted`. */
function runsUserCode({ kind, conversion }: Passable): boolean {
  return kind !== "scalar" ||
    !!conversion?.toC && (!!conversion.keeps || !conversion.passesAddresses);
}

export class WrapperCode {
  readonly prepared: Prepared;
  readonly label: string;
  readonly source: Source;
  readonly types: readonly Passable[];
  readonly names: readonly string[];
  /** The variable that holds each argument once `convert` has run. */
  readonly values: string[];
  /** Statements that throw if a buffer has shrunk since its conversion checked its size. */
  #sizeChecks = "";

  /** `label` names the function in errors. */
  constructor(prepared: Prepared, label: string) {
    this.prepared = prepared;
    this.label = label;
    this.source = new Source(prepared.target);
    this.types = argumentTypes(prepared);
    this.names = this.types.map((_, index) => `a${index}`);
    this.values = [...this.names];
  }

  /** Returns code that names an argument in errors. It is built now, to keep the wrapper short. */
  step(index: number): string {
    const name = this.prepared.signature.names?.[index];
    return this.source.use(argumentRoot(this.label, index + 1, name));
  }

  /** Returns statements that apply an argument type's conversion, if it has one. */
  convert(type: Scalar, index: number): string {
    if (!type.conversion?.toC) return "";
    const v = this.values[index] = `v${index}`;
    const { source, types } = this;
    const step = this.step(index);
    const code = `let ${v}=a${index};${applyToC(source, type, v, { step })}`;
    if (!isPointer(type) || !types.slice(index + 1).some(runsUserCode)) return code;
    const check = `${source.use(checkSizeKept)}(${v},n${index})`;
    this.#sizeChecks += `if(n${index})${catchWithPath(source, step, check)}`;
    return `${code}const n${index}=typeof ${v}==="object"&&${source.use(bufferSize)}(${v});`;
  }

  /** Returns statements that catch a getter having detached, shrunk or freed an earlier pointee. */
  recheck(async = false): string {
    if (!this.types.some(takesAddressesEarly)) return this.#sizeChecks;
    const root = this.source.use(argumentsRoot(this.label));
    const statement = catchWithPath(this.source, root, async ? "k.recheck()" : "k.recheck(held)");
    return this.#sizeChecks + (async ? statement : `if(k.held.length!==held)${statement}`);
  }

  checkCount(): string {
    const { source, types: { length } } = this;
    const error = `${source.use(countError)}(${source.use(this.label)},${length},arguments.length)`;
    return `if(arguments.length!==${length})throw ${error};`;
  }

  /**
   * Returns the last checks before C runs. They follow all conversions, since a getter may free the
   * library. `origin` is an expression.
   */
  guard(origin: string | undefined): string {
    const { source } = this;
    const ended = origin ? `||${origin}.ended` : "";
    const contracts = this.types.map((type, index) =>
      contractOf(type)
        ? contractCode(source, type, `a${index}`, this.values[index], this.step(index))
        : ""
    );
    return `${contracts.join("")}let mark=${source.use(callStatus)}[0];` +
      `if(mark&${FAILED}${ended})mark=${source.use(beforeCall)}(${origin ?? ""});`;
  }

  /**
   * Returns statements that end the ownership of the handles that C will free. They come last, when
   * nothing can stop the call any more. `callee` is an expression for its address.
   */
  giveUp(callee: string): string {
    const { source, types, values } = this;
    return types.map((type, index) => {
      const { consumed } = contractOf(type) ?? {};
      if (!consumed && !couldFree(types)) return "";
      const v = values[index];
      return `if(typeof ${v}==="object"&&!ArrayBuffer.isView(${v}))${source.use(giveUp)}(${v}${
        consumed ? "" : `,${callee}`
      });`;
    }).join("");
  }

  /**
   * Returns statements that read and return the result, or throw a callback's error instead.
   * `hasResult` is an expression that is false if C never returned.
   */
  finish(takeResult: string, value: string, hasResult = "true"): string {
    const { source, types, names, values, prepared: { signature: { result } } } = this;
    const keptAlive = types.flatMap((type, index) =>
      type.kind === "scalar" && type.code === "p" ? [names[index], values[index]] : []
    );
    // The result is read even if the call throws, since that is how an owned one gets freed.
    const discard = result?.conversion
      ? `if(${hasResult})try{${takeResult}${source.use(abandon)}(r)}catch{}`
      : "";
    return `if(${source.use(callStatus)}[0]!==mark){` +
      `const e=${source.use(errorOfCall)}(mark,${[...new Set(keptAlive)]});${discard}throw e}` +
      `${takeResult}return ${value};`;
  }

  /** Wraps `body` so that `k` is the scratch memory, and what it allocates there is released. */
  withScratch(body: string): string {
    this.source.define("k", scratch());
    const holds = this.types.some((type) =>
      takesAddressesEarly(type) || type.conversion?.keeps || containsScalar(type, "Z")
    );
    const [mark, release] = holds
      ? [",held=k.held.length", "k.restore(top,held)"]
      : ["", "k.top=top"];
    return `const top=k.top${mark};try{${body}}finally{${release}}`;
  }
}
