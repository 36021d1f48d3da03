/**
 * Lowers a parsed function to what JavaScript has. Objects in memory become loads and stores, locals
 * whose address is taken get room in a stack frame, and names are linked to routines and symbols.
 */
import { MAX_ALIGNMENT } from "../../limits.ts";
import { Unsupported } from "../read/context.ts";
import { atomic, canBeAtomic } from "./atomics.ts";
import {
  addressOfObject,
  assign,
  binary,
  constantValue,
  convert,
  copyObject,
  hasEffects,
  integerValue,
  memory,
  NOTHING,
  offset,
  primitive,
  sequence,
  truthOf,
  variable,
  withTemporary,
} from "./build.ts";
import { completes, escapes, GotoEliminator } from "./gotos.ts";
import { floatMove, resultAsBytes } from "./nan_bits.ts";
import { characterOf, signatureOf } from "./signatures.ts";
import {
  alignmentOf,
  type BitRange,
  descendants,
  type Expression,
  type Extern,
  type FunctionBody,
  type IntegerType,
  integerType,
  isAggregateType,
  type Local,
  type Statement,
  type TranslatedRoutine,
  type TreeNode,
  UINT32,
  UINT64,
  type ValueType,
  VOID,
  VOID_POINTER,
} from "./tree.ts";

/** Finds the function or variable that a name at file scope refers to. */
export type Link = (name: string) => TranslatedRoutine | Extern;

type Of<Kind> = Expression & { kind: Kind };

/** A frame must fit in tsdc's stack many times over. */
const MOST_FRAME_BYTES = 1 << 20;

/** Returns the intrinsic that loads or stores the type. A store ignores the sign. */
function accessorOf(verb: "get" | "set", type: ValueType): string {
  if (type.kind === "pointer") return `$c.${verb}Address`;
  if (type.kind === "float") return `$c.${verb}Float${type.size * 8}`;
  if (type.kind !== "integer" || type.bits > 64) {
    throw new Unsupported("keeps a 128-bit integer in memory");
  }
  const kind = type.signed || verb === "set" ? "Int" : "Uint";
  return `$c.${verb}${type.bits === 64 ? "Big" : ""}${kind}${type.size * 8}`;
}

/** Splits a small constant offset from an address, since the accessors add one for free. */
function baseAndOffset(address: Expression): [Expression, number] {
  const bytes = address.kind === "offset" ? integerValue(address.index) : undefined;
  const isSmall = bytes !== undefined && bytes === BigInt.asIntN(32, bytes);
  return isSmall ? [(address as Of<"offset">).base, Number(bytes)] : [address, 0];
}

/** One integer that holds part of a bit-field: `width` bits from `start`, which go to `position`. */
interface Chunk extends BitRange {
  readonly object: Expression;
  readonly position: number;
}

/** Covers a bit-field exactly, since the bytes beside it may belong to another thread's member. */
function chunksOf(address: Expression, { start, width }: BitRange): Chunk[] {
  if (width > 64) throw new Unsupported("uses a bit-field of more than 64 bits");
  const chunks: Chunk[] = [];
  for (let byte = 0, position = 0; position < width;) {
    const first = position === 0 ? start : 0;
    const size = [4, 2, 1].find((size) => size <= Math.ceil((first + width - position) / 8))!;
    const object = memory(integerType(size * 8, false), offset(address, byte));
    const taken = Math.min(size * 8 - first, width - position);
    chunks.push({ object, start: first, width: taken, position });
    byte += size;
    position += taken;
  }
  return chunks;
}

function maskOf(width: number): bigint {
  return (1n << BigInt(width)) - 1n;
}

/** Gives the low `width` bits of an unsigned value the field's type, extending any sign. */
function extended(bits: Expression, type: IntegerType, width: number): Expression {
  if (!type.signed) return convert(bits, type);
  const unused = bits.type.size * 8 - width;
  const top = convert(binary("<<", bits, unused), integerType(bits.type.size * 8, true));
  return convert(binary(">>", top, unused), type);
}

function loadBits({ type, address, bits }: Of<"memory">): Expression {
  const wide = bits!.width > 32 ? UINT64 : UINT32;
  const parts = chunksOf(address, bits!).map(({ object, start, width, position }) => {
    const part = binary("&", binary(">>", convert(object, UINT32), start), maskOf(width));
    return binary("<<", convert(part, wide), position);
  });
  return extended(parts.reduce((a, b) => binary("|", a, b)), type as IntegerType, bits!.width);
}

function storeBits({ type, address, bits }: Of<"memory">, given: Expression): Expression {
  const wide = bits!.width > 32 ? UINT64 : UINT32;
  return withTemporary(binary("&", convert(given, wide), maskOf(bits!.width)), (value) => {
    const stores = chunksOf(address, bits!).map(({ object, start, width, position }) => {
      const kept = binary("&", convert(object, UINT32), ~(maskOf(width) << BigInt(start)));
      const part = binary("<<", convert(binary(">>", value, position), UINT32), start);
      return assign(object, binary("|", kept, part));
    });
    return sequence(...stores, extended(value, type as IntegerType, bits!.width));
  });
}

/** The functions that report the error of an earlier call. */
const ERROR_REPORTER = /^(_?w?perror|v?(err|warn)|(WSA)?GetLastError|_get_errno)$/;

function usesErrnoIndirectly(node: TreeNode): boolean {
  if ("routine" in node) return node.routine.code?.usesErrno === true;
  if (node.kind === "callExtern") return ERROR_REPORTER.test(node.extern.symbol);
  // In a format for `printf` or `syslog`, this stands for the message of `errno`.
  return node.kind === "primitive" && node.name === "$c.literal" &&
    `${node.args[0]}`.includes("%m");
}

function isCall(node: TreeNode): boolean {
  return node.kind === "callRoutine" || node.kind === "callExtern" ||
    node.kind === "primitive" && node.name === "$c.call";
}

class Lowering {
  readonly #link: Link;
  /** For each local in memory, the variable that holds its address. */
  readonly #slots = new Map<Local, Local>();
  readonly #errno: Local = { name: "errno", type: VOID_POINTER };
  readonly #gotos = new GotoEliminator();
  #mentionsErrno = false;

  constructor(link: Link) {
    this.#link = link;
  }

  function({ parameters, result, body }: FunctionBody): FunctionBody {
    const type = isAggregateType(result) ? VOID_POINTER : result;
    for (const each of [type, ...parameters.map(({ type }) => type)]) {
      if (each.kind === "unsupported") throw new Unsupported(each.reason);
    }
    const spills = parameters.filter(({ inMemory }) => inMemory).map((local): Statement => {
      const value = this.#store(this.#inMemory(local), { kind: "local", type: local.type, local });
      return { kind: "evaluate", value };
    });
    let statements = this.#gotos.run([...spills, ...this.#statements(body)]);
    // C allows a function to end without a `return` if the caller ignores the result.
    if (type.kind !== "void" && completes(statements)) {
      const value = isAggregateType(result) ? variable(parameters[0]) : constantValue(type, 0);
      statements.push({ kind: "return", value });
    }
    const nodes = descendants(statements);
    const callees = nodes.flatMap((node) => "routine" in node ? node.routine : []);
    const usesErrno = this.#mentionsErrno || nodes.some(usesErrnoIndirectly);
    // The code that one call leaves must last until another call uses it.
    if (this.#mentionsErrno || usesErrno && nodes.filter(isCall).length > 1) {
      statements = [
        { kind: "declare", local: this.#errno, value: primitive(VOID_POINTER, "$c.watchErrno") },
        { kind: "try", body: statements, cleanup: primitive(VOID, "$c.unwatchErrno") },
      ];
    }
    return { parameters, result: type, body: this.#withFrame(statements), callees, usesErrno };
  }

  #withFrame(body: Statement[]): Statement[] {
    if (this.#slots.size === 0) return body;
    const frame: Local = { name: "frame", type: VOID_POINTER };
    let [size, align] = [0, 16];
    const addresses = [...this.#slots].map(([object, local]): Statement => {
      const needed = Math.max(object.align ?? 1, alignmentOf(object.type));
      const start = Math.ceil(size / needed) * needed;
      size = start + object.type.size;
      align = Math.max(align, needed);
      return { kind: "declare", local, value: offset(variable(frame), start) };
    });
    if (size > MOST_FRAME_BYTES) throw new Unsupported("has more than 1 MiB of local variables");
    if (align > MAX_ALIGNMENT) throw new Unsupported("aligns a local variable to more than 4 KiB");
    return [
      { kind: "declare", local: frame, value: primitive(VOID_POINTER, "$c.push", size, align) },
      ...addresses,
      { kind: "try", body, cleanup: primitive(VOID, "$c.pop", variable(frame)) },
    ];
  }

  #statements(statements: readonly Statement[]): Statement[] {
    return statements.flatMap((statement) => this.#statement(statement));
  }

  #statement(statement: Statement): Statement[] {
    switch (statement.kind) {
      case "evaluate":
        return this.#effects(statement.value);
      case "declare": {
        const { local, value } = statement;
        if (!value) return [];
        if (local.inMemory) return this.#effects(assign(variable(local), value));
        return this.#unnested(value, (last) => [{ ...statement, value: this.#value(last) }]);
      }
      case "return":
        if (!statement.value) return [statement];
        if (statement.value.type.kind === "void") {
          return [...this.#effects(statement.value), { kind: "return" }];
        }
        return this.#unnested(
          statement.value,
          (last) => [{ kind: "return", value: this.#value(last) }],
        );
      case "if":
        return this.#unnested(
          statement.test,
          (test) =>
            this.#if(test, this.#statements(statement.body), this.#statements(statement.otherwise)),
        );
      case "switch":
        return [{
          kind: "switch",
          value: this.#value(statement.value),
          body: this.#statements(statement.body),
        }];
      case "loop": {
        const body = this.#statements(statement.body);
        const runsOnce = statement.testsLast && truthOf(statement.test) === false;
        if (runsOnce && !escapes(body, "break") && !escapes(body, "continue")) return body;
        const steps = statement.step ? this.#effects(statement.step) : [];
        const step = steps.length === 0 ? undefined : this.#asExpression(steps, NOTHING);
        return [{ ...statement, test: this.#value(statement.test), step, body }];
      }
      default:
        return [statement];
    }
  }

  #if(test: Expression, body: Statement[], otherwise: Statement[]): Statement[] {
    if (body.length > 0) return [{ kind: "if", test: this.#value(test), body, otherwise }];
    return otherwise.length > 0
      ? this.#if(binary("==", test, 0), otherwise, [])
      : this.#effects(test);
  }

  /** Moves the statements and commas that start an expression out in front of it. */
  #unnested(value: Expression, use: (last: Expression) => Statement[]): Statement[] {
    if (value.kind === "block") {
      return [...this.#statements(value.body), ...this.#unnested(value.value, use)];
    }
    if (value.kind === "sequence") {
      return [...this.#effects(value.first), ...this.#unnested(value.second, use)];
    }
    if (value.kind === "convert") {
      return this.#unnested(value.operand, (last) => use(convert(last, value.type)));
    }
    return use(value);
  }

  /** Lowers an expression whose value is not used. */
  #effects(value: Expression): Statement[] {
    if (!hasEffects(value)) return [];
    switch (value.kind) {
      case "block":
      case "sequence":
        return this.#unnested(value, (last) => this.#effects(last));
      case "convert":
      case "unary":
        return this.#effects(value.operand);
      case "offset":
        return [...this.#effects(value.base), ...this.#effects(value.index)];
      case "conditional":
        return this.#if(value.test, this.#effects(value.ifTrue), this.#effects(value.ifFalse));
      case "binary":
        if (value.operator === "&&") return this.#if(value.left, this.#effects(value.right), []);
        if (value.operator === "||") return this.#if(value.left, [], this.#effects(value.right));
        return [...this.#effects(value.left), ...this.#effects(value.right)];
      case "memory":
        if (value.access === "plain" || !canBeAtomic(value.type)) {
          return this.#effects(value.address);
        }
        break;
      case "primitive":
        if (value.name === "$c.literal") return [];
        break;
      case "assign": {
        const { target } = value;
        if (target.kind === "memory" && target.bits) return this.#effects(this.#bitStore(value));
        const move = floatMove(value);
        if (move) return this.#effects(move);
        if (target.kind === "memory" && hasEffects(target.address)) break;
        return this.#unnested(
          value.value,
          (last) => [{ kind: "evaluate", value: this.#value({ ...value, value: last }) }],
        );
      }
    }
    return [{ kind: "evaluate", value: this.#value(value) }];
  }

  /** Joins lowered statements and a lowered value into one expression. */
  #asExpression(statements: Statement[], value: Expression): Expression {
    const { type } = value;
    if (statements.every((statement) => statement.kind === "evaluate")) {
      const parts = statements.map((statement) => statement.value);
      return [...parts, ...value === NOTHING && parts.length > 0 ? [] : [value]]
        .reduceRight((second, first) => ({ kind: "sequence", type, first, second }));
    }
    const nodes = descendants(statements);
    const leaves = escapes(statements, "break") || escapes(statements, "continue") ||
      nodes.some((node) =>
        node.kind === "return" || node.kind === "goto" &&
          !nodes.some((other) =>
            "label" in other && other !== node && other.kind !== "goto" &&
            other.label === node.label
          )
      );
    if (leaves) throw new Unsupported("jumps out of a statement expression");
    return { kind: "block", type, body: this.#gotos.run(statements), value };
  }

  #slotOf(local: Local): Expression {
    if (local.type.kind === "unsupported") throw new Unsupported(local.type.reason);
    if (!this.#slots.has(local)) {
      this.#slots.set(local, { name: local.name && `${local.name}_at`, type: VOID_POINTER });
    }
    return variable(this.#slots.get(local)!);
  }

  #inMemory(local: Local): Of<"memory"> {
    return memory(local.type, this.#slotOf(local), local.access) as Of<"memory">;
  }

  /** A volatile integer is also accessed atomically, so that no engine can split or cache it. */
  #isAtomic({ access, type }: Of<"memory">): boolean {
    return access === "atomic" || access === "volatile" && canBeAtomic(type);
  }

  #load(object: Of<"memory">): Expression {
    const { type, address } = object;
    if (type.kind === "void" || isAggregateType(type)) {
      return this.#asExpression(this.#effects(address), NOTHING);
    }
    if (object.bits) {
      const once = (address: Expression): Expression => loadBits({ ...object, address });
      return this.#value(hasEffects(address) ? withTemporary(address, once) : once(address));
    }
    if (this.#isAtomic(object)) return this.#value(atomic("load", type, address));
    const [base, bytes] = baseAndOffset(address);
    return primitive(type, accessorOf("get", type), this.#value(base), bytes);
  }

  #bitStore({ target, value }: Of<"assign">): Expression {
    const field = target as Of<"memory">;
    const store = (address: Expression): Expression => storeBits({ ...field, address }, value);
    // The value may change what the address depends on, unless that is only a variable.
    const [base] = baseAndOffset(field.address);
    const isFixed = base.kind === "slot" || base.kind === "local" && !base.local.inMemory;
    return isFixed ? store(field.address) : withTemporary(field.address, store);
  }

  /** `value` has been lowered already. */
  #store(object: Of<"memory">, value: Expression): Expression {
    const { type, address } = object;
    if (this.#isAtomic(object)) {
      const stored = atomic("store", type, this.#value(address), value);
      if (stored.kind === "unsupported") throw new Unsupported(stored.reason);
      return stored;
    }
    const [base, bytes] = baseAndOffset(address);
    return primitive(type, accessorOf("set", type), this.#value(base), bytes, value);
  }

  #assign(node: Of<"assign">): Expression {
    const { target } = node;
    if (target.kind === "memory" && target.bits) return this.#value(this.#bitStore(node));
    const value = this.#value(node.value);
    if (target.kind === "memory") return this.#store(target, value);
    if (target.kind !== "local") return this.#value(target);
    return target.local.inMemory
      ? this.#store(this.#inMemory(target.local), value)
      : { ...node, value };
  }

  #address({ name, prototype, type, isWeak }: Of<"global">): Expression {
    if (isWeak) throw new Unsupported(`uses the address of ${name}, which is a weak symbol`);
    const linked = this.#link(name);
    if ("symbol" in linked) return { kind: "externAddress", type, extern: linked };
    if (!prototype || [prototype.result, ...prototype.parameters].some(isAggregateType)) {
      throw new Unsupported(`takes the address of ${name}, which passes a struct by value`);
    }
    return { kind: "routineAddress", type, routine: linked, signature: signatureOf(prototype) };
  }

  #callRoutine(routine: TranslatedRoutine, { type, args, into }: Of<"call">): Expression {
    // The callee may change a struct that it is given, so it gets a copy.
    const passed = args.map((arg) =>
      isAggregateType(arg.type)
        ? copyObject(
          addressOfObject(variable({ type: arg.type })),
          addressOfObject(arg),
          arg.type.size,
        )
        : arg
    );
    const all = [...into ? [into] : [], ...passed].map((arg) => this.#value(arg));
    return { kind: "callRoutine", type, routine, args: all };
  }

  #call(call: Of<"call">): Expression {
    const { callee, prototype, into } = call;
    const linked = callee.kind === "global" ? this.#link(callee.name) : undefined;
    if (linked && !("symbol" in linked)) {
      const declared = (callee as Of<"global">).prototype;
      if (!declared || signatureKey(declared.parameters) !== signatureKey(prototype.parameters)) {
        throw new Unsupported(`calls ${linked.name} with arguments that it does not declare`);
      }
      return this.#callRoutine(linked, call);
    }
    const type = resultAsBytes(prototype.result);
    const signature = signatureOf({ ...prototype, result: type });
    const args = call.args.map((arg) =>
      isAggregateType(arg.type)
        ? primitive(VOID, "$.readBytes", this.#value(addressOfObject(arg)), arg.type.size)
        : this.#value(arg)
    );
    const value: Expression = linked
      ? { kind: "callExtern", type, extern: linked, signature, args }
      : primitive(type, "$c.call", this.#value(callee), signature, ...args);
    if (!into) return value;
    const address = this.#value(into);
    const first = primitive(VOID, "$.write", address, characterOf(type), value);
    return { kind: "sequence", type: VOID_POINTER, first, second: address };
  }

  #value(node: Expression): Expression {
    if (node.kind === "unsupported") throw new Unsupported(node.reason);
    if (node.type.kind === "unsupported") throw new Unsupported(node.type.reason);
    const lower = (inner: Expression): Expression => this.#value(inner);
    switch (node.kind) {
      case "constant":
        if (node.isNegativeNaN) throw new Unsupported("computes with a negative NaN");
        return node;
      case "local":
        return node.local.inMemory ? this.#load(this.#inMemory(node.local)) : node;
      case "slot":
        return this.#slotOf(node.local);
      case "memory":
        return this.#load(node);
      case "assign":
        return this.#assign(node);
      case "global":
        return this.#address(node);
      case "call":
        return this.#call(node);
      case "errno":
        this.#mentionsErrno = true;
        return variable(this.#errno);
      case "offset":
        return { ...node, base: lower(node.base), index: lower(node.index) };
      case "convert":
      case "unary":
        return { ...node, operand: lower(node.operand) };
      case "binary":
        return { ...node, left: lower(node.left), right: lower(node.right) };
      case "conditional": {
        const [test, ifTrue, ifFalse] = [node.test, node.ifTrue, node.ifFalse].map(lower);
        return { ...node, test, ifTrue, ifFalse };
      }
      case "sequence":
        return this.#asExpression(this.#effects(node.first), lower(node.second));
      case "block":
        return this.#asExpression(this.#statements(node.body), lower(node.value));
      case "primitive":
        return {
          ...node,
          args: node.args.map((arg) => typeof arg === "object" ? lower(arg) : arg),
        };
      default:
        return node;
    }
  }
}

/** Two lists with the same key are passed in the same way between routines. */
function signatureKey(types: readonly ValueType[]): string {
  return types.map(({ kind, size }) => `${kind}${size}`).join();
}

/** Throws `Unsupported` for the first construct that cannot be translated. */
export function lowerFunction(parsed: FunctionBody, link: Link): FunctionBody {
  return new Lowering(link).function(parsed);
}
