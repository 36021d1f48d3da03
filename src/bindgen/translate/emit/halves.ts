/**
 * Splits 64-bit arithmetic into operations on 32-bit halves, as a compiler for a 32-bit CPU does.
 * This is for Bun: JavaScriptCore allocates a bigint for each operator, which takes 20 to 35 ns,
 * but compiles a `DataView`'s methods inline. V8 keeps such bigints in registers.
 */
import type { IfTyped } from "../../print/helpers.ts";
import { indent, list, pure } from "../../print/text.ts";
import { integerValue } from "../build.ts";
import { descendants, type Expression, type IntegerType, type Local } from "../tree.ts";

/** With fewer, splitting the operands and joining the result saves too little. */
const LEAST_OPERATORS = 2;

/** The kinds of node that an operand may hold. None assigns to a variable, or is split itself. */
const OPERAND_KINDS: readonly string[] = ["local", "constant", "convert", "primitive", "offset"];

export const HALVES_CONSTANTS: readonly string[] = [
  `const $isBun = ${pure('Object.hasOwn(globalThis, "Bun")')};`,
  `const $word = ${pure("new DataView(new ArrayBuffer(8))")};`,
];

function halfHelper(name: string, offset: number): (type: IfTyped) => string {
  return (type) =>
    `function ${name}(x${type(": bigint")})${type(": number")} {
  $word.setBigUint64(0, x, true);
  return $word.getInt32(${offset}, true);
}`;
}

function joinHelper(kind: "Int" | "Uint"): (type: IfTyped) => string {
  return (type) =>
    `function $join${kind}(low${type(": number")}, high${type(": number")})${type(": bigint")} {
  $word.setInt32(0, low, true);
  $word.setInt32(4, high, true);
  return $word.getBig${kind}64(0, true);
}`;
}

export const HALVES_HELPERS: Readonly<Record<string, (type: IfTyped) => string>> = {
  $low: halfHelper("$low", 0),
  $high: halfHelper("$high", 4),
  $joinInt: joinHelper("Int"),
  $joinUint: joinHelper("Uint"),
  $below: (type) =>
    `function $below(a${type(": number")}, b${type(": number")})${type(": number")} {
  return +((a ^ 1 << 31) < (b ^ 1 << 31));
}`,
  $multiplyHigh: (type) =>
    `// The product of the doubles is out by 2 ** 11 at most, which the rounding removes.
function $multiplyHigh(a${type(": number")}, b${type(": number")})${type(": number")} {
  return ((a >>> 0) * (b >>> 0) - (Math.imul(a, b) >>> 0)) / 2 ** 32 + 0.5 | 0;
}`,
};

function is64Bits({ type }: Expression): boolean {
  return type.kind === "integer" && type.bits === 64;
}

function isNarrow({ type }: Expression): boolean {
  return type.kind === "integer" && type.bits <= 32;
}

/** Returns the operands of a node that can be computed in halves, and nothing for any other. */
function operandsOf(node: Expression): Expression[] | undefined {
  if (!is64Bits(node)) return undefined;
  if (node.kind === "unary") return [node.operand];
  if (node.kind === "convert") {
    return is64Bits(node.operand) || isNarrow(node.operand) ? [node.operand] : undefined;
  }
  if (node.kind !== "binary") return undefined;
  if (/^[-+*&|^]$/.test(node.operator)) return [node.left, node.right];
  const isShift = node.operator === "<<" || node.operator === ">>";
  return isShift && integerValue(node.right) !== undefined ? [node.left] : undefined;
}

/** Counts the operators that would be split. It is `NaN` if an operand does not allow that. */
function operatorCount(node: Expression): number {
  const operands = operandsOf(node);
  if (operands) {
    return operands.reduce((sum, each) => sum + operatorCount(each), +(node.kind !== "convert"));
  }
  const isPlain = OPERAND_KINDS.includes(node.kind) &&
    descendants([node]).every(({ kind }) => OPERAND_KINDS.includes(kind));
  return isPlain ? 0 : NaN;
}

export function isWorthSplitting(node: Expression): boolean {
  return operandsOf(node) !== undefined && operatorCount(node) >= LEAST_OPERATORS;
}

/** Returns a name or a literal whose low 32 bits are one half. An unused half is never computed. */
type Half = () => string;

type Halves = readonly [low: Half, high: Half];

const ZERO: Half = () => "0";

/** Prints an expression as a function, whose parameters are the operands that are not split. */
export class HalvesPrinter {
  readonly operands: Expression[] = [];
  readonly #lines: string[] = [];
  readonly #byLocal = new Map<Local, Halves>();
  readonly #used = new Set<number>();
  readonly #helper: (name: string) => string;
  readonly #result: string;

  /** `helper` notes that one of `HALVES_HELPERS` is used, and returns its name. */
  constructor(node: Expression, helper: (name: string) => string) {
    this.#helper = helper;
    const [low, high] = this.#split(node);
    const join = helper((node.type as IntegerType).signed ? "$joinInt" : "$joinUint");
    this.#result = `${join}(${low()}, ${high()})`;
  }

  /** Returns the function's text from its parameter list on. */
  text(type: IfTyped): string {
    const parameters = this.operands.map((operand, index) =>
      `${this.#used.has(index) ? "" : "_"}x${index}${
        type(is64Bits(operand) ? ": bigint" : ": number")
      }`
    );
    const body = [...this.#lines, `return ${this.#result};`].join("\n");
    return `${list("(", parameters, ")")}${type(": bigint")} {\n${indent(body)}\n}`;
  }

  #computed(code: () => string): Half {
    let name: string | undefined;
    return () => {
      if (name) return name;
      const value = code();
      this.#lines.push(`const ${name = `t${this.#lines.length}`} = ${value};`);
      return name;
    };
  }

  #pair(low: () => string, high: () => string): Halves {
    return [this.#computed(low), this.#computed(high)];
  }

  #operand(node: Expression): Halves {
    const known = node.kind === "local" && this.#byLocal.get(node.local);
    if (known) return known;
    const index = this.operands.push(node) - 1;
    const name: Half = () => (this.#used.add(index), `x${index}`);
    const halves: Halves = is64Bits(node)
      ? this.#pair(
        () => `${this.#helper("$low")}(${name()})`,
        () => `${this.#helper("$high")}(${name()})`,
      )
      : [name, (node.type as IntegerType).signed ? this.#computed(() => `${name()} >> 31`) : ZERO];
    if (node.kind === "local") this.#byLocal.set(node.local, halves);
    return halves;
  }

  #split(node: Expression): Halves {
    const known = integerValue(node);
    if (known !== undefined) {
      const half = (shift: bigint): Half => () => `${BigInt.asIntN(32, known >> shift)}`;
      return [half(0n), half(32n)];
    }
    const [a, b] = operandsOf(node)?.map((each) => this.#split(each)) ?? [];
    if (!a) return this.#operand(node);
    if (node.kind === "unary") {
      if (node.operator === "-") return this.#arithmetic("-", [ZERO, ZERO], a);
      return this.#pair(() => `~${a[0]()}`, () => `~${a[1]()}`);
    }
    if (node.kind !== "binary") return a;
    if (b) return this.#arithmetic(node.operator, a, b);
    const count = Number(integerValue(node.right)! & 63n);
    if (count === 0) return a;
    if (node.operator === "<<") return this.#shiftLeft(a, count);
    return this.#shiftRight(a, count, (node.type as IntegerType).signed);
  }

  #arithmetic(operator: string, [a, aHigh]: Halves, [b, bHigh]: Halves): Halves {
    const helper = this.#helper;
    if (operator === "*") {
      return this.#pair(
        () => `Math.imul(${a()}, ${b()})`,
        () =>
          `${helper("$multiplyHigh")}(${a()}, ${b()}) + ` +
          `Math.imul(${a()}, ${bHigh()}) + Math.imul(${aHigh()}, ${b()}) | 0`,
      );
    }
    const [lows, highs] = [[a, b], [aHigh, bHigh]].map(([x, y]) => () =>
      `${x()} ${operator} ${y()}`
    );
    if (operator !== "+" && operator !== "-") return this.#pair(lows, highs);
    const low = this.#computed(() => `${lows()} | 0`);
    // A sum has carried if it is below one of its terms.
    const carry = (): string => `${helper("$below")}(${(operator === "+" ? low : a)()}, ${b()})`;
    return [low, this.#computed(() => `${highs()} ${operator} ${carry()} | 0`)];
  }

  #shiftLeft([low, high]: Halves, count: number): Halves {
    if (count >= 32) return [ZERO, this.#computed(() => `${low()} << ${count - 32}`)];
    return this.#pair(
      () => `${low()} << ${count}`,
      () => `(${high()} << ${count}) | (${low()} >>> ${32 - count})`,
    );
  }

  #shiftRight([low, high]: Halves, count: number, signed: boolean): Halves {
    const shifted = (by: number): Half =>
      this.#computed(() => `${high()} ${signed || by === 0 ? ">>" : ">>>"} ${by}`);
    if (count >= 32) return [shifted(count - 32), signed ? shifted(31) : ZERO];
    return [
      this.#computed(() => `(${low()} >>> ${count}) | (${high()} << ${32 - count})`),
      shifted(count),
    ];
  }
}
