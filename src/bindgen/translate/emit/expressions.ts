/**
 * Prints lowered expressions. An integer of up to 32 bits is a number and a wider one is a bigint,
 * always within its C type's range, so every operation that can leave that range is wrapped.
 */
import { quote } from "../../print/names.ts";
import { list } from "../../print/text.ts";
import { holdsAll, integerValue, isArithmetic } from "../build.ts";
import {
  type ArithmeticOperator,
  BOOL,
  type Expression,
  type IntegerType,
  type Local,
  type PrimitiveArgument,
  UINT32,
  UINT64,
  type ValueType,
} from "../tree.ts";
import { HalvesPrinter, isWorthSplitting } from "./halves.ts";

/** JavaScript's operators, from the loosest binding to the tightest. */
const LEVELS = ", = ? || && | ^ & ===,!== <,<=,>,>= <<,>>,>>> +,- *,/,% unary primary".split(" ");
const PRECEDENCE: Readonly<Record<string, number>> = Object.fromEntries(
  LEVELS.flatMap((level, rank) =>
    (rank === 0 ? [level] : level.split(",")).map((op) => [op, rank])
  ),
);

const BITWISE = /^([&|^]|<<|>>>?)$/;

export interface Fragment {
  readonly text: string;
  /** The outermost operator, or "unary" or "primary". */
  readonly operator: string;
  /** A shorter form that has the same low bits, for a consumer that discards the others. */
  readonly unwrapped?: Fragment;
}

type Of<Kind> = Expression & { kind: Kind };

/** What an expression needs from the function and the module around it. */
export interface Surroundings {
  nameOf(local: Local): string;
  /** Returns the code for a reference to a routine or to an exported symbol. */
  linked(node: Expression): string;
  /** Notes that a primitive is used, and returns its name. */
  primitive(name: string): string;
  /** Declares the function that computes an expression in halves, and returns its name. */
  inHalves(printer: HalvesPrinter): string;
  block(node: Of<"block">): string;
  /** Returns ` as type`, or nothing if plain JavaScript is being printed. */
  widen(type: ValueType): string;
}

function primary(text: string): Fragment {
  return { text, operator: "primary" };
}

function within({ text, operator }: Fragment, least: number): string {
  return PRECEDENCE[operator] < least ? `(${text})` : text;
}

/** The text of a fragment as an argument or an initial value, where a comma needs parentheses. */
export function asItem(fragment: Fragment): string {
  return within(fragment, PRECEDENCE["="]);
}

function call(name: string, ...args: Fragment[]): Fragment {
  return primary(list(`${name}(`, args.map(asItem), ")", 25));
}

function prefix(operator: string, operand: Fragment): Fragment {
  // Two signs in a row would be read as an increment.
  const least = /^[-+]/.test(operand.text) ? Infinity : PRECEDENCE.unary;
  return { text: operator + within(operand, least), operator: "unary" };
}

function infix(left: Fragment, operator: string, right: Fragment | string): Fragment {
  if (typeof right === "string") right = primary(right);
  // Few readers know how the bitwise operators rank, so their operands get parentheses.
  const least = (side: Fragment, rank: number): number =>
    BITWISE.test(operator) && side.operator !== operator ? PRECEDENCE.unary : rank;
  const rank = PRECEDENCE[operator];
  const sides = [within(left, least(left, rank)), within(right, least(right, rank + 1))];
  return { text: sides.join(` ${operator} `), operator };
}

export function isBigint(type: ValueType): boolean {
  return type.kind === "integer" && type.bits > 32;
}

function numeral(value: bigint | number, type: ValueType): Fragment {
  let text = Object.is(value, -0) ? "-0" : `${value}`;
  if (typeof value === "bigint") {
    // A mask is easier to read in hexadecimal.
    const hex = value.toString(16);
    if (value >= 255n && /^[1-9a-f]?[0f]+$/.test(hex)) text = `0x${hex}`;
    const isLarge = type.kind === "pointer" && value > Number.MAX_SAFE_INTEGER;
    if (isBigint(type) || isLarge) text += "n";
  }
  return { text, operator: text.startsWith("-") ? "unary" : "primary" };
}

/** Reduces an integer to the range of a type that has the same JS representation. */
function wrap(value: Fragment, { bits, signed }: IntegerType): Fragment {
  const unwrapped = value.unwrapped ?? value;
  if (bits > 32) {
    const wrapped = call(`BigInt.as${signed ? "Int" : "Uint"}N`, primary(`${bits}`), unwrapped);
    return bits === 64 ? { ...wrapped, unwrapped } : wrapped;
  }
  if (bits === 32) return { ...infix(unwrapped, signed ? "|" : ">>>", "0"), unwrapped };
  if (!signed) return infix(unwrapped, "&", `0x${(2 ** bits - 1).toString(16)}`);
  return infix(infix(unwrapped, "<<", `${32 - bits}`), ">>", `${32 - bits}`);
}

function convertInteger(value: Fragment, from: IntegerType, to: IntegerType): Fragment {
  const fits = holdsAll(to, from);
  if (isBigint(from) && !isBigint(to)) {
    const name = `BigInt.as${to.signed ? "Int" : "Uint"}N`;
    return call("Number", call(name, primary(`${to.bits}`), value.unwrapped ?? value));
  }
  // The unwrapped expression is right only in its low 64 bits, so a wider type cannot use it.
  if (to.bits > 64) value = { ...value, unwrapped: undefined };
  if (isBigint(to) && !isBigint(from)) value = call("BigInt", value);
  return fits ? value : wrap(value, to);
}

export class ExpressionPrinter {
  readonly #surroundings: Surroundings;
  /** The constants that each variable has been compared with. */
  readonly #compared = new Map<Local, Set<unknown>>();
  /** Whether the expression around this one is also being printed in halves. */
  #isSplit = false;

  constructor(surroundings: Surroundings) {
    this.#surroundings = surroundings;
  }

  /** Prints an expression as a JS boolean. */
  test(node: Expression, isNegated = false): Fragment {
    const known = integerValue(node);
    if (known !== undefined) return primary(`${(known !== 0n) !== isNegated}`);
    if (node.kind === "convert" && node.type.kind === "integer") {
      const from = node.operand.type;
      const keepsTruth = node.type === BOOL ||
        from.kind === "integer" && from.bits <= node.type.bits;
      if (keepsTruth) return this.test(node.operand, isNegated);
    }
    if (node.kind !== "binary" || isArithmetic(node.operator)) {
      const zero: Expression = { kind: "constant", type: node.type, value: 0n };
      return this.#equality(node, zero, isNegated);
    }
    const { operator, left, right } = node;
    if (operator === "==" || operator === "!=") {
      const isEqual = (operator === "==") !== isNegated;
      if (integerValue(right) === 0n) return this.test(left, isEqual);
      return this.#equality(left, right, isEqual);
    }
    const isLogical = operator === "&&" || operator === "||";
    const [a, b] = [left, right].map((side) => isLogical ? this.test(side) : this.value(side));
    return isNegated ? prefix("!", infix(a, operator, b)) : infix(a, operator, b);
  }

  /**
   * Prints one side of `===`, or the subject of a `switch`. TypeScript narrows a variable to the
   * literal that it was last compared with, and then rejects a comparison with another one.
   */
  comparand(node: Expression, other?: Expression): Fragment {
    let inner = node;
    const value = this.value(node);
    while (inner.kind === "convert" && value.operator !== "unary" && !value.text.endsWith(")")) {
      inner = inner.operand;
    }
    let mayBeLiteral = /^[,=?]$/.test(value.operator) || node.kind === "block" ||
      node.kind === "constant" && (!other || other.kind === "constant");
    if (inner.kind === "local" && value.operator === "primary") {
      const seen = this.#compared.get(inner.local) ?? new Set();
      this.#compared.set(inner.local, seen.add(other?.kind === "constant" ? other.value : other));
      const isLargeAddress = node.type.kind === "pointer" && other && integerValue(other) !== 0n;
      mayBeLiteral ||= seen.size > 1 || Boolean(isLargeAddress && other.kind === "constant");
      if (!other) seen.add(node);
    }
    const cast = mayBeLiteral ? this.#surroundings.widen(node.type) : "";
    return cast ? primary(`(${within(value, PRECEDENCE.unary)}${cast})`) : value;
  }

  #equality(left: Expression, right: Expression, isEqual: boolean): Fragment {
    return infix(this.comparand(left, right), isEqual ? "===" : "!==", this.comparand(right, left));
  }

  #withHalves(node: Expression): Fragment {
    const halves = new HalvesPrinter(node, this.#surroundings.primitive);
    this.#isSplit = true;
    const operands = halves.operands.map((operand) => this.value(operand));
    const whole = asItem(this.value(node));
    this.#isSplit = false;
    const split = call(this.#surroundings.inHalves(halves), ...operands);
    return { text: `$isBun ? ${split.text} : ${whole}`, operator: "?" };
  }

  value(node: Expression): Fragment {
    const surroundings = this.#surroundings;
    if (!this.#isSplit && isWorthSplitting(node)) return this.#withHalves(node);
    switch (node.kind) {
      case "constant":
        return node.type.kind === "void" ? primary("undefined") : numeral(node.value, node.type);
      case "local":
        return primary(surroundings.nameOf(node.local));
      case "offset": {
        const bytes = integerValue(node.index);
        const isSmall = bytes !== undefined && Number.isSafeInteger(Number(bytes));
        const index = isSmall ? Number(bytes) : node.index;
        return this.#primitive("$c.add", [
          node.base,
          index,
          ...node.stride === 1 ? [] : [node.stride],
        ]);
      }
      case "convert":
        return this.#convert(this.value(node.operand), node);
      case "unary": {
        const { type, operator } = node;
        const value = prefix(operator, this.value(node.operand));
        return type.kind !== "integer" || operator === "~" && type.signed
          ? value
          : wrap(value, type);
      }
      case "binary":
        if (!isArithmetic(node.operator)) return prefix("+", this.test(node));
        return this.#arithmetic(node, node.operator);
      case "conditional": {
        const test = within(this.test(node.test), PRECEDENCE["||"]);
        const [a, b] = [node.ifTrue, node.ifFalse].map((side) => asItem(this.value(side)));
        return { text: `${test} ? ${a} : ${b}`, operator: "?" };
      }
      case "sequence":
        return {
          text: `${this.value(node.first).text}, ${this.value(node.second).text}`,
          operator: ",",
        };
      case "assign": {
        const name = surroundings.nameOf((node.target as Of<"local">).local);
        return { text: `${name} = ${asItem(this.value(node.value))}`, operator: "=" };
      }
      case "block":
        return primary(surroundings.block(node));
      case "primitive":
        return this.#primitive(node.name, node.args);
      case "callRoutine":
      case "callExtern":
        return call(surroundings.linked(node), ...node.args.map((arg) => this.value(arg)));
      case "routineAddress":
      case "externAddress":
        return primary(surroundings.linked(node));
      default:
        throw new Error(`a ${node.kind} node was not lowered`);
    }
  }

  #primitive(name: string, args: readonly PrimitiveArgument[]): Fragment {
    const printed = args.map((arg) =>
      typeof arg === "object"
        ? this.value(arg)
        : primary(typeof arg === "string" ? quote(arg) : `${arg}`)
    );
    return call(this.#surroundings.primitive(name), ...printed);
  }

  #convert(value: Fragment, node: Of<"convert">): Fragment {
    const { type: to, operand: { type: from } } = node;
    const intrinsic = (name: string, arg: Fragment): Fragment =>
      call(this.#surroundings.primitive(name), arg);
    if (to === BOOL) return prefix("+", this.test(node.operand));
    if (to.kind === "float") {
      if (to.size === 8) return isBigint(from) ? call("Number", value) : value;
      if (isBigint(from)) return intrinsic("$toFloat", value);
      return from.kind === "integer" && from.bits <= 24 ? value : call("Math.fround", value);
    }
    if (to.kind === "pointer") {
      if (from.kind === "integer" && holdsAll(UINT32, from)) return value;
      return intrinsic("$c.address", isBigint(from) ? value : call("BigInt", value));
    }
    const integer = to as IntegerType;
    if (from.kind === "integer") return convertInteger(value, from, integer);
    if (from.kind === "pointer") return convertInteger(call("BigInt", value), UINT64, integer);
    // JavaScript's bitwise operators truncate a float towards zero, as C does.
    if (isBigint(to)) return wrap(call("BigInt", call("Math.trunc", value)), integer);
    return { ...wrap(value, integer), unwrapped: undefined };
  }

  #shift({ left, right }: Of<"binary">, operator: "<<" | ">>", type: IntegerType): Fragment {
    const known = integerValue(right);
    const value = this.value(left);
    let count = this.value(right);
    if (!isBigint(type)) {
      if (isBigint(right.type)) {
        count = known === undefined ? call("Number", count) : primary(`${known}`);
      }
      const shifted = infix(
        value.unwrapped ?? value,
        operator === ">>" && !type.signed ? ">>>" : operator,
        count,
      );
      return operator === "<<" && !type.signed ? wrap(shifted, type) : shifted;
    }
    // C leaves a count outside the width undefined, and a huge one would exhaust the memory.
    const mask = BigInt(type.bits - 1);
    if (known !== undefined) count = primary(`${known & mask}n`);
    else if (isBigint(right.type)) count = infix(count, "&", `${mask}n`);
    else count = call("BigInt", infix(count, "&", `${mask}`));
    if (operator === ">>") return infix(value, ">>", count);
    return wrap(infix(value.unwrapped ?? value, "<<", count), type);
  }

  #arithmetic(node: Of<"binary">, operator: ArithmeticOperator): Fragment {
    const { type } = node;
    if (type.kind === "integer" && (operator === "<<" || operator === ">>")) {
      return this.#shift(node, operator, type);
    }
    const [a, b] = [this.value(node.left), this.value(node.right)];
    if (type.kind !== "integer") {
      // A double has enough bits that rounding twice gives the correctly rounded float.
      return type.size === 4 ? call("Math.fround", infix(a, operator, b)) : infix(a, operator, b);
    }
    const [x, y] = [a.unwrapped ?? a, b.unwrapped ?? b];
    if (isBigint(type)) {
      return "+-*".includes(operator) ? wrap(infix(x, operator, y), type) : infix(a, operator, b);
    }
    if (operator === "/" || operator === "%") {
      return { ...wrap(infix(a, operator, b), type), unwrapped: undefined };
    }
    // A sum of 32-bit terms stays exact in a double for two million terms.
    if (operator === "+" || operator === "-") return wrap(infix(x, operator, y), type);
    const value = operator === "*" ? call("Math.imul", x, y) : infix(x, operator, y);
    const isMasked = operator === "&" && (integerValue(node.right) ?? 2n ** 31n) < 2n ** 31n;
    return type.signed || isMasked ? value : wrap(value, type);
  }
}
