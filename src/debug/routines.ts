/**
 * Writes machine code as statements and expressions, for the code that must run where JavaScript
 * cannot: in a signal handler, or while the JS thread is blocked. Every value lives in memory, so
 * the code is slow, but it reads like the C that it stands for.
 */
import { INTEGER_REGISTERS } from "../abi/plan.ts";
import { hostTarget } from "../host.ts";
import type { Label } from "../shim/code_buffer.ts";
import { Frame } from "../shim/frame.ts";
import { install, installLibrary } from "../shim/install.ts";
import type { Machine, Operand, Width } from "../shim/machine.ts";
import { allocateWords, peek, poke } from "./memory.ts";

/** Emits code that leaves a value in `result`. It may use the temporaries from `depth` on. */
type Expression = (m: Machine, depth: number) => void;

/** A 64-bit integer. As a condition, it is true unless it is zero. */
export type Term = number | bigint | Expression;

/** Memory that can be read as a value, or assigned. */
export type Place = Expression & { readonly address: Term; readonly width: Width };

// These routines pass no floats, so the frame's room for them holds temporaries and locals.
const temporary = (depth: number): number => Frame.floats + depth * 8;
const LOCALS = { start: Frame.highFloats, end: Frame.extras };

const SIGN_BIT = 1n << 63n;
const MOV_RSP_RAX = [0x48, 0x89, 0xc4];
const MOV_SP_X0 = [0x1f, 0x00, 0x00, 0x91];

const isConstant = (term: Term): term is number | bigint => typeof term !== "function";
const asWord = (value: number | bigint): bigint => BigInt.asUintN(64, BigInt(value));

function evaluate(m: Machine, value: Term, depth = 0): void {
  if (temporary(depth) >= Frame.integerResults) throw new RangeError("an expression is too deep");
  if (isConstant(value)) m.set("result", asWord(value));
  else value(m, depth);
}

/** Leaves `left` in `result` and `right` in `spare`. */
function evaluatePair(m: Machine, left: Term, right: Term, depth: number): void {
  if (isConstant(right)) {
    evaluate(m, left, depth);
    return m.set("spare", asWord(right));
  }
  evaluate(m, right, depth);
  m.store("frame", temporary(depth), "result");
  evaluate(m, left, depth + 1);
  m.load("spare", "frame", temporary(depth));
}

function binary(operation: "add" | "subtract" | "and", left: Term, right: Term): Term {
  return (m, depth) => {
    evaluatePair(m, left, right, depth);
    m[operation]("result", "spare");
  };
}

export function plus(left: Term, right: Term): Term {
  if (isConstant(left) && isConstant(right)) return BigInt(left) + BigInt(right);
  return binary("add", left, right);
}

export const minus = (left: Term, right: Term): Term => binary("subtract", left, right);
export const bitAnd = (left: Term, right: Term): Term => binary("and", left, right);
export const differs = minus;
export const equals = (left: Term, right: Term): Term => not(differs(left, right));
export const isBelow = (left: Term, right: Term): Term => bitAnd(minus(left, right), SIGN_BIT);

export function isWithin(value: Term, start: Term, end: Term): Term {
  return all(not(isBelow(value, start)), isBelow(value, end));
}

export function not(condition: Term): Term {
  return (m, depth) => {
    const end: Label = {};
    evaluate(m, condition, depth);
    m.set("spare", "result");
    m.set("result", 0n);
    m.jumpIf("notZero", "spare", end);
    m.set("result", 1n);
    m.code.place(end);
  };
}

function shortCircuit(stopOn: "zero" | "notZero", values: readonly Term[]): Term {
  return (m, depth) => {
    const end: Label = {};
    for (const value of values) {
      evaluate(m, value, depth);
      m.jumpIf(stopOn, "result", end);
    }
    m.code.place(end);
  };
}

/** JavaScript's `&&`: the first value that is zero, or else the last. */
export const all = (...values: Term[]): Term => shortCircuit("zero", values);
/** JavaScript's `||`: the first value that is not zero. */
export const any = (...values: Term[]): Term => shortCircuit("notZero", values);

/** The word, or the unsigned 32 bits, at `base + offset`. */
export function field(base: Term, offset = 0, width: Width = 64): Place {
  const address = offset === 0 ? base : plus(base, offset);
  const load: Expression = (m, depth) => {
    evaluate(m, address, depth);
    m.load("result", "result", 0, width);
  };
  return Object.assign(load, { address, width });
}

/** Discards the upper half of a C `int`, which the ABI leaves undefined. */
export const asInt = (value: Term): Term => bitAnd(value, 0xffff_ffff);

const inFrame = (offset: number): Term => (m) => m.set("result", ["frame", offset]);

/** Where the frame has the register of the host convention's argument with this index. */
export function argumentOffset(index: number): number {
  const { cpu, os } = hostTarget();
  const names: readonly string[] = INTEGER_REGISTERS[cpu];
  const isWin64 = cpu === "x64" && os === "windows";
  return Frame.integers + 8 * (isWin64 ? names.indexOf(["rcx", "rdx", "r8", "r9"][index]) : index);
}

/** `resultOf`, with the stack pointer at `stack` until the function returns. */
export function resultOnStack(stack: Term | undefined, target: Term, ...args: Term[]): Term {
  return (m, depth) => {
    // An argument may itself be a call, so none is put in place until all are known.
    const operands = [target, ...args];
    operands.forEach((operand, index) => {
      evaluate(m, operand, depth + index);
      m.store("frame", temporary(depth + index), "result");
    });
    operands.forEach((_, index) => {
      m.load("result", "frame", temporary(depth + index));
      m.store("frame", index === 0 ? Frame.target : argumentOffset(index - 1), "result");
    });
    m.set("result", 0n);
    m.store("frame", Frame.stackBytes, "result");
    if (stack !== undefined) {
      // `callFrame` restores the stack pointer from the frame pointer.
      evaluate(m, stack, depth);
      m.code.bytes(...hostTarget().cpu === "x64" ? MOV_RSP_RAX : MOV_SP_X0);
    }
    m.callFrame("no extras");
    m.load("result", "frame", Frame.integerResults);
  };
}

/** Calls a C function with up to four integers or pointers. */
export function resultOf(target: Term, ...args: Term[]): Term {
  const operands = [target, ...args];
  const computed = operands.filter((operand) => !isConstant(operand));
  if (computed.length > 2) return resultOnStack(undefined, target, ...args);
  // A call through the frame is forty instructions, and assembling those is start-up time.
  return (m, depth) => {
    if (computed.length > 0) {
      evaluatePair(m, computed[0], computed[1] ?? 0, depth);
      m.set("saved", "result");
      m.set("dispatcher", "spare");
    }
    const registers: Operand[] = ["saved", "dispatcher"];
    const [callee, ...values] = operands.map((operand) =>
      isConstant(operand) ? asWord(operand) : registers.shift()!
    );
    // On x86-64, a variadic function reads the number of vector arguments from this register.
    m.set("result", 0n);
    m.call(callee as bigint | "saved", ...values);
  };
}

/** The statements of one C function. */
export class Statements {
  readonly #m: Machine;
  readonly #end: Label;
  #nextLocal: number = LOCALS.start;

  constructor(m: Machine, end: Label) {
    this.#m = m;
    this.#end = end;
  }

  /** Returns the address of some uninitialised words on the stack. */
  buffer(words: number): Term {
    const start = this.#nextLocal;
    this.#nextLocal += words * 8;
    if (this.#nextLocal > LOCALS.end) throw new RangeError("a routine has too many locals");
    return inFrame(start);
  }

  variable(initial: Term): Place {
    const place = field(this.buffer(1));
    this.set(place, initial);
    return place;
  }

  /** Copies an argument to a variable. It must come before the routine's first call. */
  argument(index: number, width: Width = 64): Place {
    return this.variable(field(inFrame(argumentOffset(index)), 0, width));
  }

  set({ address, width }: Place, value: Term): void {
    evaluatePair(this.#m, address, value, 0);
    this.#m.store("result", 0, "spare", width);
  }

  call(target: Term, ...args: Term[]): void {
    this.run(resultOf(target, ...args));
  }

  /** Evaluates an expression for its effects. */
  run(value: Term): void {
    evaluate(this.#m, value);
  }

  if(condition: Term, body: () => void): void {
    const end: Label = {};
    evaluate(this.#m, condition);
    this.#m.jumpIf("zero", "result", end);
    body();
    this.#m.code.place(end);
  }

  while(condition: Term, body: () => void): void {
    const start = this.#m.code.place();
    this.if(condition, () => {
      body();
      this.#m.jump(start);
    });
  }

  return(value: Term = 0): void {
    this.set(field(inFrame(Frame.integerResults)), value);
    this.#m.jump(this.#end);
  }
}

/** Routines that are installed together, since each library of the shim takes a file descriptor. */
export class Program {
  readonly #routines: [name: string, cell: bigint, emit: (m: Machine) => Label][] = [];

  /**
   * Adds a C function, with the bytes of `prefix` just before it. Returns the place that holds its
   * address once the program is installed.
   */
  define(name: string, body: (r: Statements) => void, prefix: Iterable<number> = []): Place {
    const cell = allocateWords(1);
    this.#routines.push([name, cell, (m) => {
      m.code.align(16, 0);
      m.code.bytes(...prefix);
      return m.callbackRoutine(() => {
        const end: Label = {};
        body(new Statements(m, end));
        m.code.place(end);
      });
    }]);
    return field(cell);
  }

  /** A program that is installed once in a process gets unwind tables even in a Worker. */
  install(scope: "process" | "VM"): void {
    const emitAll = (m: Machine): Record<string, Label> =>
      Object.fromEntries(this.#routines.map(([name, , emit]) => [name, emit(m)]));
    const addresses = scope === "process" && installLibrary(emitAll)?.addresses || install(emitAll);
    for (const [name, cell] of this.#routines) poke(cell, 0, addresses[name]);
  }
}

/** Returns the address of a routine of an installed program. */
export function addressOfRoutine(routine: Place): bigint {
  return peek(routine.address as bigint);
}

/** Installs a program of one routine, and returns that routine's address. */
export function compileRoutine(name: string, body: (r: Statements) => void): bigint {
  const program = new Program();
  const routine = program.define(name, body);
  program.install("VM");
  return addressOfRoutine(routine);
}
