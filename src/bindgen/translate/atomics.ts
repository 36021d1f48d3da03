/** Builds atomic operations. All are sequentially consistent, which satisfies any weaker order. */
import {
  assign,
  binary,
  convert,
  primitive,
  promoted,
  statementExpression,
  untranslatable,
  variable,
  withTemporary,
} from "./build.ts";
import { characterOf } from "./signatures.ts";
import { type ArithmeticOperator, type Expression, UINT64, type ValueType } from "./tree.ts";

/** The operators that JavaScript's `Atomics` has, by its names for them. */
export const ATOMIC_OPERATORS: Readonly<Record<string, ArithmeticOperator>> = {
  add: "+",
  sub: "-",
  and: "&",
  or: "|",
  xor: "^",
};

export function canBeAtomic(type: ValueType): boolean {
  return type.kind === "pointer" || type.kind === "integer" && type.bits <= 64;
}

/** Applies one of the methods of `Atomics` to the object of this type at the address. */
export function atomic(
  operation: string,
  type: ValueType,
  address: Expression,
  ...values: Expression[]
): Expression {
  if (!canBeAtomic(type)) return untranslatable(type, "uses an atomic that is not an integer");
  const stored = type.kind === "pointer" ? UINT64 : type;
  const args = values.map((value) => convert(value, stored));
  const result = primitive(stored, "$c.atomic", operation, characterOf(stored), address, ...args);
  return convert(result, type);
}

/** An atomic read-modify-write that returns the new value. A pointer changes by bytes. */
export function atomicUpdate(
  operation: string,
  type: ValueType,
  address: Expression,
  operand: Expression,
): Expression {
  const stored = type.kind === "pointer" ? UINT64 : type;
  return withTemporary(convert(operand, stored), (value) => {
    const old = promoted(atomic(operation, stored, address, value));
    return convert(binary(ATOMIC_OPERATORS[operation], old, value), type);
  });
}

/** Makes any other update atomic, by trying until no thread has changed the object meanwhile. */
export function compareExchangeLoop(
  type: ValueType,
  address: Expression,
  change: (old: Expression) => Expression,
  returnsOld: boolean,
): Expression {
  const [old, changed] = [variable({ type }), variable({ type })];
  return withTemporary(address, (at) => {
    const body = [assign(old, atomic("load", type, at)), assign(changed, change(old))]
      .map((value) => ({ kind: "evaluate", value } as const));
    const test = binary("!=", atomic("compareExchange", type, at, old, changed), old);
    const loop = { kind: "loop", test, body, testsLast: true } as const;
    return statementExpression([loop], returnsOld ? old : changed);
  });
}
