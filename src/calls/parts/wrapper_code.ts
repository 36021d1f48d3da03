/**
 * The generated code that every kind of wrapper shares. Arguments are `a0`, `a1` and so on, their
 * converted values `w0`, `w1`, and the result is `r`.
 */
import type { Prepared } from "../../abi/prepare.ts";
import { failure, reportUnclaimedFailure, takeFailure } from "../../callbacks/failure.ts";
import type { Root } from "../../convert/refusal.ts";
import { scratch } from "../../convert/scratch.ts";
import { Source } from "../../convert/source.ts";
import { containsScalar } from "../../types/compare.ts";
import type { Passable } from "../../types/ctype.ts";
import type { Origin } from "../origin.ts";

export function countError(label: string, expected: number, given: number): TypeError {
  return new TypeError(
    `${label}: expected ${expected} argument${expected === 1 ? "" : "s"}, got ${given}`,
  );
}

export function argumentRoot(label: string, position: number): Root {
  return { root: `argument ${position} of ${label}` };
}

export function beforeCall(origin: Origin | undefined): void {
  reportUnclaimedFailure();
  if (origin?.ended) throw new Error(origin.endedMessage());
}

/** What the caller passes: the parameters, and then the memory for a C++ result. */
export function argumentTypes(
  { signature: { parameters, result } }: Prepared,
): readonly Passable[] {
  return result?.kind === "class" ? [...parameters, result] : parameters;
}

export class WrapperCode {
  readonly source: Source;
  readonly types: readonly Passable[];
  readonly names: readonly string[];

  /** `label` names the function in errors. */
  constructor(readonly prepared: Prepared, readonly label: string) {
    this.source = new Source(prepared.target);
    this.types = argumentTypes(prepared);
    this.names = this.types.map((_, index) => `a${index}`);
  }

  /** Code for the root of a refusal's path. */
  step(index: number): string {
    return `${this.source.use(argumentRoot)}(${this.source.use(this.label)},${index + 1})`;
  }

  checkCount(): string {
    const { source, types: { length } } = this;
    const error = `${source.use(countError)}(${source.use(this.label)},${length},arguments.length)`;
    return `if(arguments.length!==${length})throw ${error};`;
  }

  /** Comes after all conversions, since a getter may free the library. `origin` is code. */
  guard(origin: string | undefined): string {
    const { source } = this;
    const ended = origin ? `||${origin}.ended` : "";
    return `if(${source.use(failure)}.pending${ended})${source.use(beforeCall)}(${origin ?? ""});`;
  }

  /** Returns `value`, or throws the error of a callback that ran meanwhile. */
  finish(value: string): string {
    const { source } = this;
    const pointers = this.names.filter((_, index) => {
      const type = this.types[index];
      return type.kind === "scalar" && type.code === "p";
    });
    return `if(${source.use(failure)}.pending)throw ${
      source.use(takeFailure)
    }(${pointers});return ${value};`;
  }

  /** Gives `body` the scratch memory as `k`, and takes back what it used. */
  withScratch(body: string): string {
    this.source.define("k", scratch());
    const holds = this.types.some((type) =>
      type.kind === "class" || containsScalar(type, type.kind === "scalar" ? "Z" : "pZ")
    );
    const [mark, release] = holds
      ? [",held=k.held.length", "if(k.held.length!==held)k.held.length=held;"]
      : ["", ""];
    return `const top=k.top${mark};try{${body}}finally{k.top=top;${release}}`;
  }
}
