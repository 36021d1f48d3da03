/**
 * Constructors for expressions. They fold constants, which removes the branches that a header's
 * compile-time tests rule out, along with whatever in them could not be translated.
 */
import {
  type ArithmeticOperator,
  type BinaryOperator,
  type BitRange,
  BOOL,
  childNodes,
  type Expression,
  INT,
  INT64,
  type IntegerType,
  isAggregateType,
  type Local,
  type MemoryAccess,
  pointerType,
  type PrimitiveArgument,
  type Statement,
  type TreeNode,
  UINT64,
  type ValueType,
  VOID,
  VOID_POINTER,
} from "./tree.ts";

export const NOTHING: Expression = { kind: "constant", type: VOID, value: 0n };

export function untranslatable(type: ValueType, reason: string): Expression {
  return { kind: "unsupported", type, reason };
}

/** Converts the value to the type, as C would. */
export function constantValue(type: ValueType, given: bigint | number): Expression {
  if (type.kind === "float") {
    const value = type.size === 4 ? Math.fround(Number(given)) : Number(given);
    return { kind: "constant", type, value };
  }
  const { bits, signed } = type.kind === "integer" ? type : UINT64;
  const value = signed ? BigInt.asIntN(bits, BigInt(given)) : BigInt.asUintN(bits, BigInt(given));
  return { kind: "constant", type, value };
}

/** Returns the value of an integer or pointer constant. */
export function integerValue(expression: Expression): bigint | undefined {
  const isKnown = expression.kind === "constant" && expression.type.kind !== "unsupported";
  return isKnown && typeof expression.value === "bigint" ? expression.value : undefined;
}

/** Returns the bits that a constant has in memory. */
export function bitsOf(constant: Expression & { kind: "constant" }): bigint {
  const { type: { size }, value, isNegativeNaN } = constant;
  if (typeof value === "bigint") return value;
  // Engines differ in which NaN they store.
  if (Number.isNaN(value)) {
    const quiet = size === 4 ? 0x7FCn << 20n : 0x7FF8n << 48n;
    return isNegativeNaN ? quiet | 1n << BigInt(size * 8 - 1) : quiet;
  }
  const view = new DataView(new ArrayBuffer(8));
  view[size === 4 ? "setFloat32" : "setFloat64"](0, value, true);
  return view.getBigUint64(0, true);
}

/** Returns whether a constant is non-zero, or `undefined` for any other expression. */
export function truthOf(expression: Expression): boolean | undefined {
  const value = integerValue(expression);
  return value === undefined ? undefined : value !== 0n;
}

const EFFECTS = new Set(["assign", "call", "block", "primitive", "unsupported"]);

export function hasEffects(node: TreeNode): boolean {
  return EFFECTS.has(node.kind) || node.kind === "memory" && node.access !== "plain" ||
    childNodes(node).some(hasEffects);
}

/** Whether a `goto` or a `switch` can enter the statements other than at their start. */
export function hasEntry(statements: readonly Statement[], countsCases = true): boolean {
  return statements.some((each) =>
    each.kind === "label" || countsCases && each.kind === "case" ||
    "body" in each && hasEntry(each.body, countsCases && each.kind !== "switch") ||
    each.kind === "if" && hasEntry(each.otherwise, countsCases)
  );
}

export function primitive(type: ValueType, name: string, ...args: PrimitiveArgument[]): Expression {
  return { kind: "primitive", type, name, args };
}

export function memory(
  type: ValueType,
  address: Expression,
  access: MemoryAccess = "plain",
  bits?: BitRange,
): Expression {
  return { kind: "memory", type, address, access, bits };
}

export function variable(local: Local): Expression {
  const value: Expression = { kind: "local", type: local.type, local };
  return isAggregateType(local.type) ? memory(local.type, addressOfObject(value)) : value;
}

export function addressOfObject(object: Expression): Expression {
  const type = pointerType(() => object.type);
  if (object.kind === "local") {
    object.local.inMemory = true;
    return { kind: "slot", type, local: object.local };
  }
  if (object.kind === "memory" && !object.bits) return { ...object.address, type };
  if (object.kind === "unsupported") return { ...object, type };
  return untranslatable(type, "takes the address of a constant");
}

/** Returns `base + index * stride`, with the type of `base`. */
export function offset(base: Expression, index: Expression | number, stride = 1): Expression {
  if (typeof index === "number") index = constantValue(INT64, index);
  const steps = integerValue(index);
  if (steps === undefined) return { kind: "offset", type: base.type, base, index, stride };
  let bytes = steps * BigInt(stride);
  const { type } = base;
  if (base.kind === "constant") return constantValue(type, BigInt(base.value) + bytes);
  if (base.kind === "offset" && base.index.kind === "constant") {
    bytes += BigInt(base.index.value);
    base = base.base;
  }
  if (bytes === 0n) return { ...base, type };
  return { kind: "offset", type, base, index: constantValue(INT64, bytes), stride: 1 };
}

/** Whether every value of `inner` is also a value of `outer`. */
export function holdsAll(outer: IntegerType, inner: IntegerType): boolean {
  return outer.signed === inner.signed
    ? outer.bits >= inner.bits
    : outer.signed && outer.bits > inner.bits;
}

/** Converts a value to a type. An array or a function decays to its address first. */
export function convert(operand: Expression, type: ValueType): Expression {
  if (operand.type === type) return operand;
  if (operand.kind === "unsupported") return { ...operand, type };
  if (type.kind === "void") return sequence(operand, NOTHING);
  if (operand.type.kind === "array" || operand.type.kind === "function") {
    operand = addressOfObject(operand);
  }
  const from = operand.type;
  if (isAggregateType(type) || isAggregateType(from)) {
    if (from.kind === type.kind) return operand;
    return untranslatable(type, "casts to or from a union");
  }
  if (from.kind === "pointer" && type.kind === "pointer") return { ...operand, type };
  const value = integerValue(operand);
  if (value !== undefined && type.kind !== "unsupported") {
    if (type === BOOL) return constantValue(type, value === 0n ? 0 : 1);
    // `constant` would round a large integer twice on its way to a float.
    if (type.kind !== "float" || Number.isSafeInteger(Number(value))) {
      return constantValue(type, value);
    }
  }
  if (operand.kind === "constant" && from.kind === "float" && type.kind === "float") {
    return { ...operand, ...constantValue(type, operand.value) };
  }
  if (operand.kind === "constant" && type.kind === "integer" && Number.isFinite(operand.value)) {
    const number = operand.value as number;
    return constantValue(type, type === BOOL ? Number(number !== 0) : Math.trunc(number));
  }
  // A widening conversion keeps the value, so the outer conversion can start from the original.
  if (operand.kind === "convert" && from.kind === "integer") {
    const original = operand.operand.type;
    if (original.kind === "integer" && holdsAll(from, original)) {
      return convert(operand.operand, type);
    }
  }
  return { kind: "convert", type, operand };
}

/** Applies C's integer promotions. */
export function promoted(operand: Expression): Expression {
  const { type } = operand;
  if (type.kind !== "integer") return operand;
  const width = operand.kind === "memory" && operand.bits?.width || type.bits;
  return width < 32 ? convert(operand, INT) : operand;
}

export function unary(operator: "-" | "~", operand: Expression): Expression {
  const { type } = operand;
  const value = integerValue(operand);
  if (value !== undefined) return constantValue(type, operator === "-" ? -value : ~value);
  if (operand.kind === "constant" && type.kind === "float") {
    if (!Number.isNaN(operand.value)) return constantValue(type, -operand.value);
    return { ...operand, isNegativeNaN: !operand.isNegativeNaN };
  }
  return { kind: "unary", type, operator, operand };
}

type Fold = (a: bigint, b: bigint) => bigint | boolean | undefined;

/** An operation that C leaves undefined is not folded. */
const FOLDS: Readonly<Record<Exclude<BinaryOperator, "&&" | "||">, Fold>> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => b === 0n ? undefined : a / b,
  "%": (a, b) => b === 0n ? undefined : a % b,
  "&": (a, b) => a & b,
  "|": (a, b) => a | b,
  "^": (a, b) => a ^ b,
  "<<": (a, b) => b < 0n || b > 127n ? undefined : a << b,
  ">>": (a, b) => b < 0n || b > 127n ? undefined : a >> b,
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
};

const FLOAT_FOLDS: Readonly<Record<string, (a: number, b: number) => number>> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
};

export function isBinaryOperator(token: string): token is BinaryOperator {
  return Object.hasOwn(FOLDS, token) || token === "&&" || token === "||";
}

export function isArithmetic(operator: BinaryOperator): operator is ArithmeticOperator {
  return /^([-+*/%&|^]|<<|>>)$/.test(operator);
}

function logical(operator: "&&" | "||", left: Expression, right: Expression): Expression {
  const known = truthOf(left);
  if (known === undefined) return { kind: "binary", type: INT, operator, left, right };
  return known === (operator === "||") ? constantValue(INT, +known) : binary("!=", right, 0);
}

function pointerArithmetic(operator: string, left: Expression, right: Expression): Expression {
  if (left.type.kind !== "pointer") return pointerArithmetic(operator, right, left);
  const { size } = left.type.pointee();
  if (size < 0) return untranslatable(left.type, "uses a variable-length array");
  if (right.type.kind !== "pointer") return offset(left, right, operator === "-" ? -size : size);
  return binary("/", binary("-", convert(left, INT64), convert(right, INT64)), size);
}

/**
 * The left operand must already have the type that the operation is done in. A number on the right
 * is a constant of that type.
 */
export function binary(
  operator: BinaryOperator,
  left: Expression,
  right: Expression | number | bigint,
): Expression {
  const isShift = operator === "<<" || operator === ">>";
  if (typeof right !== "object") right = constantValue(isShift ? INT : left.type, right);
  if (operator === "&&" || operator === "||") return logical(operator, left, right);
  const type = isArithmetic(operator) ? left.type : INT;
  if (isArithmetic(operator) && [left, right].some(({ type }) => type.kind === "pointer")) {
    return pointerArithmetic(operator, left, right);
  }
  if (!isShift) right = convert(right, left.type);
  if (type.kind === "float" && left.kind === "constant" && right.kind === "constant") {
    const value = FLOAT_FOLDS[operator](Number(left.value), Number(right.value));
    if (!Number.isNaN(value)) return constantValue(type, value);
  }
  const [a, b] = [integerValue(left), integerValue(right)];
  const folded = a === undefined || b === undefined ? undefined : FOLDS[operator](a, b);
  if (folded !== undefined) return constantValue(type, BigInt(folded));
  const changesNothing = b === 0n ? isShift || "+-|^".includes(operator) : b === 1n &&
    "*/".includes(operator);
  return changesNothing ? left : { kind: "binary", type, operator, left, right };
}

export function conditional(test: Expression, ifTrue: Expression, ifFalse: Expression): Expression {
  const known = truthOf(test);
  if (known !== undefined) return known ? ifTrue : ifFalse;
  const { type } = ifTrue;
  if (!isAggregateType(type)) return { kind: "conditional", type, test, ifTrue, ifFalse };
  return memory(type, conditional(test, addressOfObject(ifTrue), addressOfObject(ifFalse)));
}

/** The comma operator. */
export function sequence(...parts: Expression[]): Expression {
  return parts.reduceRight((second, first) => {
    const { type } = second;
    if (!hasEffects(first)) return second;
    if (isAggregateType(type)) return memory(type, sequence(first, addressOfObject(second)));
    return { kind: "sequence", type, first, second };
  });
}

export function statementExpression(body: readonly Statement[], value: Expression): Expression {
  const { type } = value;
  if (body.length === 0) return value;
  if (isAggregateType(type)) return memory(type, statementExpression(body, addressOfObject(value)));
  return { kind: "block", type, body, value };
}

export function copyObject(to: Expression, from: Expression, size: number): Expression {
  return primitive(VOID_POINTER, "$c.copy", to, from, size);
}

export function assign(target: Expression, value: Expression): Expression {
  const { type } = target;
  if (!isAggregateType(type)) return { kind: "assign", type, target, value: convert(value, type) };
  return memory(type, copyObject(addressOfObject(target), addressOfObject(value), type.size));
}

/** Evaluates `value` once, into a temporary that `use` may mention any number of times. */
export function withTemporary(
  value: Expression,
  use: (temporary: Expression) => Expression,
): Expression {
  if (value.kind === "constant") return use(value);
  const temporary = variable({ type: value.type });
  return sequence(assign(temporary, value), use(temporary));
}

/** Read-only bytes with static storage. Each character of `bytes` is one byte. */
export function staticData(
  type: ValueType,
  bytes: string,
  owner?: string,
): Expression & { kind: "memory" } {
  const args = owner === undefined ? [bytes] : [bytes, owner];
  const address = primitive(VOID_POINTER, "$c.literal", ...args);
  return { kind: "memory", type, address, access: "plain" };
}
