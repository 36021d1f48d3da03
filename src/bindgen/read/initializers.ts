/** Macros that give a whole struct its value. Clang evaluates only scalars, so each gets a probe. */
import type { Cursor } from "../clang/cursor.ts";
import {
  type Constant,
  type CType,
  type Declarations,
  isRecord,
  type RecordType,
  resolve,
  type Value,
} from "../model.ts";
import { constantOf, textOf } from "./constants.ts";
import { type Probe, valueProbe } from "./probes.ts";
import { attempt, Inexpressible } from "./scope.ts";

const MOST_PROBES = 4_096;

/** Gives a value once the probes have been answered. */
type Later<T = Value> = () => T;

function unknown(): Inexpressible {
  return new Inexpressible("is an initialiser with a member that is not a number or null");
}

export class Initializer {
  readonly declarations: Declarations;
  readonly probes: Probe[] = [];
  readonly value: Later;

  /** `expression` is C for a value of `type`. */
  constructor(expression: string, type: CType, declarations: Declarations) {
    this.declarations = declarations;
    this.value = this.#any(expression, type);
  }

  #any(expression: string, written: CType): Later {
    const type = resolve(written, this.declarations);
    if (isRecord(type)) return this.#record(expression, type);
    if (type.kind === "array") {
      const elements = this.#each(
        expression,
        type.length ?? 0,
        (at) => this.#any(at, type.element),
      );
      return () => elements.map((element) => element());
    }
    if (type.kind === "chars") {
      const bytes = this.#each(
        expression,
        type.length,
        (at) => this.#scalar(`(unsigned char)${at}`),
      );
      return () => textOf(bytes.map((byte) => Number(byte()))).replace(/\0+$/, "");
    }
    const code = type.kind === "scalar" ? type.code : undefined;
    const isPointer = type.kind === "pointer" || type.kind === "function" || code === "p" ||
      code === "Z";
    // The `+` is for a bit-field, from which no variable can take its type.
    const value = this.#scalar(`${isPointer ? "(__UINTPTR_TYPE__)" : "+"}${expression}`);
    return () => isPointer ? value() || null : code === "B" ? value() !== 0 : value();
  }

  #each<T>(array: string, length: number, read: (element: string) => T): T[] {
    return Array.from({ length }, (_, index) => read(`${array}[${index}]`));
  }

  #record(expression: string, { kind, members }: RecordType): Later<Record<string, Value>> {
    const parts = members.flatMap(({ name, type }): Later<Record<string, Value>>[] => {
      if (name === undefined) return isRecord(type) ? [this.#record(expression, type)] : [];
      const value = this.#any(`${expression}.${name}`, type);
      return [() => ({ [name]: value() })];
    });
    if (kind === "struct") {
      return () => Object.fromEntries(parts.flatMap((part) => Object.entries(part())));
    }
    // Of a union, only the member that was initialised has a value.
    return () => {
      const known = parts.map(attempt).find((part) => !(part instanceof Inexpressible));
      if (known) return known as Record<string, Value>;
      throw unknown();
    };
  }

  #scalar(expression: string): Later<Constant> {
    if (this.probes.length === MOST_PROBES) throw new Inexpressible("is too large an initialiser");
    let value: Constant | Inexpressible | undefined;
    const answer = (probe: Cursor | undefined): void => {
      const initializer = probe?.initializer;
      value = initializer && attempt(() => constantOf(initializer));
    };
    this.probes.push({ code: valueProbe(expression), answer });
    return () => {
      if (value === undefined || value instanceof Inexpressible) throw unknown();
      return value;
    };
  }
}
