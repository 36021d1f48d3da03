/** Parses expressions. See `tokens.ts` for why both clang's tree and its printed text are read. */
import type { ClangType, Cursor } from "../../clang/ast.ts";
import { CursorKind, isExpressionKind } from "../../clang/kinds.ts";
import { codeUnitsOf } from "../../read/constants.ts";
import { Unsupported } from "../../read/context.ts";
import { atomic, ATOMIC_OPERATORS, atomicUpdate, compareExchangeLoop } from "../atomics.ts";
import {
  addressOfObject,
  assign,
  binary,
  conditional,
  constantValue,
  convert,
  hasEffects,
  isArithmetic,
  isBinaryOperator,
  memory,
  offset,
  promoted,
  sequence,
  staticData,
  truthOf,
  unary,
  untranslatable,
  variable,
  withTemporary,
} from "../build.ts";
import {
  type ArithmeticOperator,
  BOOL,
  type Expression,
  INT,
  INT64,
  isAggregateType,
  type ValueType,
  VOID_POINTER,
} from "../tree.ts";
import { atomicBuiltin, builtinCall } from "./builtins.ts";
import { initializeObject, parseInitializer } from "./initializers.ts";
import type { Parser } from "./parser.ts";
import { unknownSyntax } from "./tokens.ts";
import { accessOf, checkFixedSize, fieldPath } from "./value_types.ts";

const PREFIX_OPERATOR = /^(\+\+|--|[-+~!*&]|__extension__|__real|__imag)$/;
const MOST_DEPTH = 400;
const LITERAL = /^(\.?\d|\w*'|true$|false$)/;
const CONSTANT_BUILTIN = /^__builtin_(offsetof|types_compatible_p)$/;

/** For each count of an atomic builtin's arguments, where clang keeps each among its children. */
const ATOMIC_ARGUMENTS: Readonly<Record<number, readonly number[]>> = {
  2: [0, 1],
  3: [0, 2, 1],
  4: [0, 2, 3, 1],
  5: [0, 2, 4, 1, 3],
  6: [0, 2, 4, 5, 1, 3],
};

/** Returns `old` combined with the operand of a compound assignment. */
function combined(old: Expression, operator: ArithmeticOperator, operand: Expression): Expression {
  // clang has converted the operand to the type of the computation, except for these.
  const keepsType = operator === "<<" || operator === ">>" || old.type.kind === "pointer";
  return binary(operator, keepsType ? promoted(old) : convert(old, operand.type), operand);
}

function atomicAssignment(
  target: Expression,
  operator: ArithmeticOperator,
  operand: Expression,
  isPostfix: boolean,
): Expression {
  const { type } = target;
  const address = addressOfObject(target);
  const operation = Object.keys(ATOMIC_OPERATORS).find((key) => ATOMIC_OPERATORS[key] === operator);
  if (!operation || type === BOOL || operand.type.kind !== "integer") {
    return withTemporary(
      operand,
      (once) =>
        compareExchangeLoop(type, address, (old) => combined(old, operator, once), isPostfix),
    );
  }
  if (type.kind === "pointer") operand = binary("*", convert(operand, INT64), type.pointee().size);
  return (isPostfix ? atomic : atomicUpdate)(operation, type, address, operand);
}

/** A compound assignment, an increment or a decrement. The target is evaluated once. */
function update(
  target: Expression,
  operator: ArithmeticOperator,
  operand: Expression,
  isPostfix = false,
): Expression {
  // Another thread may have been given a local's address.
  const access = target.kind === "local"
    ? target.local.access
    : "access" in target && target.access;
  if (access === "atomic") return atomicAssignment(target, operator, operand, isPostfix);
  // A call in the operand must not run between the read and the write.
  if (hasEffects(operand)) return withTemporary(operand, (once) => update(target, operator, once));
  if (target.kind === "memory" && hasEffects(target.address)) {
    return withTemporary(
      target.address,
      (address) => update({ ...target, address }, operator, operand, isPostfix),
    );
  }
  const { type } = target;
  const apply = (old: Expression, sign = operator): Expression => combined(old, sign, operand);
  if (!isPostfix) return assign(target, apply(target));
  if (type === BOOL || type.kind === "float" || target.kind === "memory" && target.bits) {
    return withTemporary(target, (old) => sequence(assign(target, apply(old)), old));
  }
  // Wrapping arithmetic can be undone, which needs no temporary and vanishes if it is unused.
  return convert(apply(assign(target, apply(target)), operator === "+" ? "-" : "+"), type);
}

function increment(target: Expression, token: string, isPostfix: boolean): Expression {
  const { type } = promoted(target);
  const one = constantValue(type.kind === "pointer" ? INT : type, 1);
  return update(target, token === "++" ? "+" : "-", one, isPostfix);
}

export class ExpressionParser {
  readonly #body: Parser;
  #depth = 0;

  constructor(body: Parser) {
    this.#body = body;
  }

  /** The later stages and the JS engine are recursive too, and must have stack to spare. */
  parse(cursor: Cursor): Expression {
    if (++this.#depth > MOST_DEPTH) throw new Unsupported("is nested too deeply");
    const expression = this.#parse(cursor);
    this.#depth--;
    return expression;
  }

  #parse(cursor: Cursor): Expression {
    const { tokens } = this.#body;
    switch (cursor.kind) {
      case CursorKind.integer:
      case CursorKind.floating:
      case CursorKind.character:
      case CursorKind.boolean:
        if (!LITERAL.test(tokens.take())) throw unknownSyntax();
        return this.#evaluated(cursor);
      case CursorKind.nullPointer:
        tokens.take();
        return constantValue(VOID_POINTER, 0);
      case CursorKind.string:
        return this.#string(cursor);
      case CursorKind.reference:
        tokens.expect(cursor.name);
        return this.#reference(cursor);
      case CursorKind.parentheses:
        return this.enclosed("(", cursor.children[0], ")");
      case CursorKind.unary:
        return this.#unary(cursor);
      case CursorKind.binary:
      case CursorKind.compoundAssignment:
        return this.#binary(cursor);
      case CursorKind.conditional: {
        const [test, ifTrue, ifFalse] = cursor.children;
        const type = this.#typeOf(cursor);
        const parts = [this.parse(test), this.enclosed("?", ifTrue, ":"), this.parse(ifFalse)];
        return conditional(parts[0], convert(parts[1], type), convert(parts[2], type));
      }
      case CursorKind.subscript: {
        const [base, index] = cursor.children;
        const address = binary("+", this.parse(base), this.enclosed("[", index, "]"));
        return this.#dereference(address, cursor.type);
      }
      case CursorKind.memberAccess:
        return this.#member(cursor);
      case CursorKind.call:
        return this.#call(cursor);
      case CursorKind.cast:
        if (tokens.takeGroup().includes("[")) checkFixedSize(this.#typeOf(cursor));
        return convert(this.parse(cursor.children.at(-1)!), this.#typeOf(cursor));
      case CursorKind.compoundLiteral: {
        const type = this.#body.types.of(cursor.type);
        if (tokens.takeGroup().includes("[")) checkFixedSize(type);
        const object = variable({ type, align: cursor.type.align });
        const parts = parseInitializer(this.#body, cursor.children.at(-1)!, object.type);
        return memory(
          object.type,
          sequence(...initializeObject(object, parts), addressOfObject(object)),
        );
      }
      case CursorKind.sizeOf:
        tokens.take();
        if (tokens.isSpaced) this.parse(cursor.children.at(-1)!);
        else tokens.takeGroup();
        return this.#evaluated(cursor);
      case CursorKind.statementExpression:
        return this.#body.statementExpression(cursor.children[0], this.#typeOf(cursor));
      case CursorKind.generic:
        return this.#generic(cursor);
      case CursorKind.unexposedExpression:
        return this.#unexposed(cursor);
      default:
        throw unknownSyntax();
    }
  }

  enclosed(open: string, cursor: Cursor, close: string): Expression {
    this.#body.tokens.expect(open);
    const expression = this.parse(cursor);
    this.#body.tokens.expect(close);
    return expression;
  }

  /** Parses a value that is stored or passed, and so has been converted to its destination's type. */
  stored(cursor: Cursor): Expression {
    const value = this.parse(cursor);
    this.#body.noteDestination(value, cursor.type);
    return value;
  }

  #typeOf(cursor: Cursor): ValueType {
    return this.#body.types.decayed(cursor.type);
  }

  #evaluated(cursor: Cursor): Expression {
    const [type, value] = [this.#typeOf(cursor), cursor.evaluate()];
    if (type.kind === "unsupported") return untranslatable(type, type.reason);
    if (value === undefined) return untranslatable(type, "uses a variable-length array");
    return constantValue(type, value);
  }

  #string(cursor: Cursor): Expression {
    // The token is a name if this is the value of `__func__`.
    if (!/"$|^__/.test(this.#body.tokens.take())) throw unknownSyntax();
    const type = this.#body.types.of(cursor.type);
    if (type.kind !== "array") throw unknownSyntax();
    const { size } = type.element;
    const bytesOf = (unit: number): string =>
      String.fromCharCode(...Array.from({ length: size }, (_, index) => unit >>> index * 8 & 0xFF));
    return staticData(type, codeUnitsOf(cursor).map(bytesOf).join(""));
  }

  #reference(cursor: Cursor): Expression {
    const declaration = cursor.referenced!;
    if (declaration.kind === CursorKind.enumerator) return this.#evaluated(cursor);
    return this.#body.lookUp(declaration);
  }

  #dereference(address: Expression, qualified: ClangType): Expression {
    if (address.type.kind !== "pointer") return address;
    return memory(address.type.pointee(), address, accessOf(qualified));
  }

  #unary(cursor: Cursor): Expression {
    const { tokens } = this.#body;
    const prefix = PREFIX_OPERATOR.test(tokens.next) ? tokens.take() : undefined;
    const operand = this.parse(cursor.children[0]);
    switch (prefix) {
      case undefined:
        if (tokens.next !== "++" && tokens.next !== "--") throw unknownSyntax();
        return increment(operand, tokens.take(), true);
      case "++":
      case "--":
        return increment(operand, prefix, false);
      case "-":
      case "~":
        return unary(prefix, operand);
      case "!":
        return binary("==", operand, 0);
      case "*":
        return this.#dereference(operand, cursor.type);
      case "&":
        return addressOfObject(operand);
      case "+":
      case "__extension__":
        return operand;
      default:
        return untranslatable(this.#typeOf(cursor), "uses a complex number");
    }
  }

  #binary(cursor: Cursor): Expression {
    const [first, second] = cursor.children;
    const left = this.parse(first);
    const operator = this.#body.tokens.take();
    if (operator === "=") {
      return assign(this.#body.assignable(left), this.stored(second));
    }
    const right = this.parse(second);
    if (operator === ",") return sequence(left, right);
    if (isBinaryOperator(operator)) return binary(operator, left, right);
    const arithmetic = operator.slice(0, -1);
    if (!isBinaryOperator(arithmetic) || !isArithmetic(arithmetic)) throw unknownSyntax();
    return update(left, arithmetic, right);
  }

  #member(cursor: Cursor): Expression {
    const { tokens } = this.#body;
    let [base] = cursor.children;
    // An anonymous member has a node but no tokens. `fieldPath` finds it again.
    while (
      base.kind === CursorKind.memberAccess && base.type.canonical.declaration.isAnonymousMember
    ) {
      [base] = base.children;
    }
    const record = this.parse(base);
    const address = tokens.accept("->") ? record : (tokens.expect("."), addressOfObject(record));
    const owner = address.type.kind === "pointer" ? address.type.pointee() : undefined;
    if (owner?.kind === "unsupported") throw new Unsupported(owner.reason);
    const path = owner && fieldPath(owner, tokens.take());
    if (!path) throw unknownSyntax();
    const { type, bits } = path.at(-1)!;
    const start = path.reduce((sum, field) => sum + field.offset, 0);
    return memory(type, offset(address, start), accessOf(cursor.type), bits);
  }

  #arguments(cursors: readonly Cursor[]): Expression[] {
    const { tokens } = this.#body;
    tokens.expect("(");
    const args = cursors.map((cursor, index) => {
      if (index > 0) tokens.expect(",");
      return this.stored(cursor);
    });
    tokens.expect(")");
    return args;
  }

  #call(cursor: Cursor): Expression {
    const [first, ...rest] = cursor.children;
    const callee = this.parse(first);
    const args = this.#arguments(rest);
    const result = this.#body.types.of(cursor.type);
    const builtin = callee.kind === "global" ? builtinCall(callee.name, args, result) : undefined;
    if (builtin) return builtin;
    const declared = this.#body.types.prototypeOf(first.type);
    if (!declared) return untranslatable(result, "calls a function of another calling convention");
    const prototype = { ...declared, parameters: args.map(({ type }) => type) };
    const call = { kind: "call", type: result, callee, prototype, args } as const;
    if (!isAggregateType(result)) return call;
    const into = addressOfObject(variable({ type: result }));
    return memory(result, { ...call, type: VOID_POINTER, into });
  }

  /** libclang does not say which association `_Generic` chose, so the types must tell. */
  #generic(cursor: Cursor): Expression {
    const { tokens, types } = this.#body;
    const [subject, ...choices] = cursor.children.filter(({ kind }) => isExpressionKind(kind));
    tokens.expect("_Generic", "(");
    this.parse(subject);
    const associations = choices.map((choice) => {
      tokens.expect(",");
      const label = tokens.takeUntil(":").join("");
      tokens.expect(":");
      return { label, type: choice.type.canonical.raw.node, value: this.parse(choice) };
    });
    tokens.expect(")");
    const spellings = [subject.type, subject.type.canonical]
      .map(({ spelling }) => spelling.replaceAll(" ", ""));
    const possible = associations.filter(({ type }) => type === cursor.type.canonical.raw.node);
    // libclang spells an array parameter as an array, and an inner typedef can hide a namesake.
    const named = subject.type.canonical.isArray
      ? []
      : possible.filter(({ label }) => spellings.includes(label));
    const chosen = [possible, named].find(({ length }) => length === 1)?.[0];
    return chosen?.value ?? untranslatable(types.of(cursor.type), "uses _Generic");
  }

  #implicitConversion(cursor: Cursor, operand: Expression): Expression {
    const type = this.#typeOf(cursor);
    if (type === INT && this.#body.isRetyped(operand)) return operand;
    if (cursor.type.canonical.isArray && operand.type.kind === "array") {
      // The value of `__func__` is an array. So, by libclang's mistake, is that of a variable that
      // was declared with `typeof` an array parameter.
      if (operand.kind === "memory" && operand.address.kind === "primitive") return operand;
      return untranslatable(type, "uses the type of an array parameter");
    }
    const value = convert(operand.kind === "memory" && operand.known || operand, type);
    if (type.kind === "pointer" || type.kind === "float") {
      this.#body.noteDestination(value, cursor.type);
    }
    return value;
  }

  /** libclang has one kind for implicit conversions and for several GNU extensions. */
  #unexposed(cursor: Cursor): Expression {
    const { tokens } = this.#body;
    const { children } = cursor;
    const name = tokens.next;
    if (name === "__builtin_va_arg") throw new Unsupported("uses va_arg");
    const [first] = children;
    const startsAlike = first !== undefined && (!name.startsWith("__") || cursor.startsWith(first));
    if (startsAlike && children.length === 1) {
      return this.#implicitConversion(cursor, this.parse(first));
    }
    if (startsAlike && children.length === 4) {
      // This is `a ?: b`. The two children in the middle stand for the value of `a`.
      const type = this.#typeOf(cursor);
      const test = this.parse(first);
      tokens.expect("?", ":");
      const other = convert(this.parse(children[3]), type);
      return withTemporary(test, (value) => conditional(value, convert(value, type), other));
    }
    tokens.take();
    if (CONSTANT_BUILTIN.test(name)) {
      tokens.takeGroup();
      return this.#evaluated(cursor);
    }
    if (name === "__builtin_choose_expr") {
      const [test, ifTrue, ifFalse] = this.#arguments(children);
      return truthOf(test) ?? children[0].evaluate() !== 0n ? ifTrue : ifFalse;
    }
    const order = ATOMIC_ARGUMENTS[children.length];
    if (order && /^__(c11_)?atomic_/.test(name)) {
      const args = this.#arguments(order.map((index) => children[index]));
      return atomicBuiltin(name, args, this.#typeOf(cursor));
    }
    throw /^__builtin_\w+$/.test(name) ? new Unsupported(`uses ${name}`) : unknownSyntax();
  }
}
