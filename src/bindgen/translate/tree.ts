/**
 * The typed tree that the translator's stages pass along. `parse/` builds it from clang's tree,
 * `lower.ts` and `gotos.ts` rewrite the nodes that JavaScript lacks, and `emit/` prints the rest.
 */

/** `_Bool` has one bit. An integer of more than 32 bits is a bigint in the generated code. */
export interface IntegerType {
  readonly kind: "integer";
  readonly size: number;
  readonly bits: number;
  readonly signed: boolean;
}

export interface PointerType {
  readonly kind: "pointer";
  readonly size: 8;
  /** It may ask libclang, so only `parse/` can call it. */
  pointee(): ValueType;
}

/** The position of a bit-field, counted in bits from the address that it is accessed through. */
export interface BitRange {
  readonly start: number;
  readonly width: number;
}

export interface Field {
  /** Empty for an anonymous struct or union. */
  readonly name: string;
  readonly type: ValueType;
  readonly offset: number;
  readonly bits?: BitRange;
}

export type AggregateType =
  & { readonly size: number; readonly align: number }
  & (
    | { readonly kind: "array"; readonly element: ValueType; readonly length: number }
    | { readonly kind: "struct" | "union"; readonly fields: readonly Field[] }
  );

export type ValueType =
  | IntegerType
  | PointerType
  | AggregateType
  | { readonly kind: "float"; readonly size: number }
  /** GNU C gives these a size of 1 for pointer arithmetic. */
  | { readonly kind: "void" | "function"; readonly size: 1 }
  | { readonly kind: "unsupported"; readonly size: number; readonly reason: string };

export type MemoryAccess = "plain" | "volatile" | "atomic";

/** A parameter, a local variable or a temporary. */
export interface Local {
  /** A temporary has no name. */
  readonly name?: string;
  readonly type: ValueType;
  readonly access?: MemoryAccess;
  /** A typedef may ask for more than the type's own alignment. */
  readonly align?: number;
  /** Set once its address is taken. It then lives on the stack, and not in a JS variable. */
  inMemory?: boolean;
}

export type ArithmeticOperator = "+" | "-" | "*" | "/" | "%" | "&" | "|" | "^" | "<<" | ">>";
export type BinaryOperator =
  | ArithmeticOperator
  | ("==" | "!=" | "<" | "<=" | ">" | ">=")
  | ("&&" | "||");

/** A function or variable that a library exports. */
export interface Extern {
  readonly symbol: string;
  /** Whether the C library has it, and not the module's own library. */
  readonly inLibc: boolean;
}

/** Nodes that exist both before and after lowering. */
type CommonNode =
  /** The value is a bigint for an integer or a pointer, and a number for a float. */
  | { readonly kind: "constant"; readonly value: bigint | number; readonly isNegativeNaN?: boolean }
  | { readonly kind: "local"; readonly local: Local }
  /** The address `base + index * stride`. */
  | {
    readonly kind: "offset";
    readonly base: Expression;
    readonly index: Expression;
    readonly stride: number;
  }
  | { readonly kind: "convert"; readonly operand: Expression }
  | { readonly kind: "unary"; readonly operator: "-" | "~"; readonly operand: Expression }
  | {
    readonly kind: "binary";
    readonly operator: BinaryOperator;
    readonly left: Expression;
    readonly right: Expression;
  }
  | {
    readonly kind: "conditional";
    readonly test: Expression;
    readonly ifTrue: Expression;
    readonly ifFalse: Expression;
  }
  | { readonly kind: "sequence"; readonly first: Expression; readonly second: Expression }
  /** After lowering, the target is always a `local`. */
  | { readonly kind: "assign"; readonly target: Expression; readonly value: Expression }
  /** A statement expression. */
  | { readonly kind: "block"; readonly body: readonly Statement[]; readonly value: Expression }
  /** A call of a JS function that the translator itself names, such as `$c.getInt32`. */
  | {
    readonly kind: "primitive";
    readonly name: string;
    readonly args: readonly PrimitiveArgument[];
  };

/** Nodes that lowering removes. */
type SourceNode =
  /** The object at an address. Every value of a struct, union or array type is one of these. */
  | {
    readonly kind: "memory";
    readonly address: Expression;
    readonly access: MemoryAccess;
    readonly bits?: BitRange;
    /** The value of a `static const` number. */
    readonly known?: Expression;
  }
  /** The address of a local. */
  | { readonly kind: "slot"; readonly local: Local }
  /** The address of a function or variable at file scope. A function has a `prototype`. */
  | {
    readonly kind: "global";
    readonly name: string;
    readonly prototype?: CallTypes;
    readonly isWeak?: boolean;
  }
  /** If the result is a struct, it is stored at `into`, and the call's value is that address. */
  | {
    readonly kind: "call";
    readonly callee: Expression;
    readonly prototype: CallTypes;
    readonly args: readonly Expression[];
    readonly into?: Expression;
  }
  /** The address of `errno`. */
  | { readonly kind: "errno" }
  /** This stops the translation only if it survives constant folding. */
  | { readonly kind: "unsupported"; readonly reason: string };

/** Nodes that lowering adds. */
type LinkedNode =
  | {
    readonly kind: "callRoutine";
    readonly routine: TranslatedRoutine;
    readonly args: Expression[];
  }
  | {
    readonly kind: "callExtern";
    readonly extern: Extern;
    readonly signature: string;
    readonly args: Expression[];
  }
  | {
    readonly kind: "routineAddress";
    readonly routine: TranslatedRoutine;
    readonly signature: string;
  }
  | { readonly kind: "externAddress"; readonly extern: Extern };

export type Expression = { readonly type: ValueType } & (CommonNode | SourceNode | LinkedNode);

/** A string is printed as a string literal, and a number as a numeric one. */
export type PrimitiveArgument = Expression | string | number;

/** The types that a call passes. `fixedCount` is set if the function is variadic. */
export interface CallTypes {
  readonly parameters: readonly ValueType[];
  readonly result: ValueType;
  readonly fixedCount?: number;
}

type Statements = readonly Statement[];

/** C's blocks are flattened into the enclosing list, since every local is a distinct object. */
export type Statement =
  | { readonly kind: "evaluate"; readonly value: Expression }
  | { readonly kind: "declare"; readonly local: Local; readonly value?: Expression }
  | {
    readonly kind: "if";
    readonly test: Expression;
    readonly body: Statements;
    readonly otherwise: Statements;
  }
  | {
    readonly kind: "loop";
    readonly test: Expression;
    readonly body: Statements;
    readonly step?: Expression;
    /** Set for `do … while`. */
    readonly testsLast?: boolean;
  }
  | { readonly kind: "switch"; readonly value: Expression; readonly body: Statements }
  /** `default` has no value. */
  | { readonly kind: "case"; readonly value?: Expression }
  | { readonly kind: "break" | "continue" }
  | { readonly kind: "return"; readonly value?: Expression }
  /** After lowering, a `goto` leaves the enclosing `labelled` block, and there are no labels. */
  | { readonly kind: "label" | "goto"; readonly label: string }
  | { readonly kind: "labelled"; readonly label: string; readonly body: Statements }
  | { readonly kind: "try"; readonly body: Statements; readonly cleanup: Expression };

/** A struct is passed as the address of a copy. A struct result's address is passed first. */
export interface FunctionBody {
  readonly parameters: readonly Local[];
  readonly result: ValueType;
  readonly body: Statements;
  /** The routines that it calls or takes the address of. Lowering fills this in. */
  readonly callees?: readonly TranslatedRoutine[];
  /** Whether it or a callee uses `errno` or Windows' last error. Lowering fills this in too. */
  readonly usesErrno?: boolean;
}

/** A translated function. The object exists before its code does, so that it can be recursive. */
export interface TranslatedRoutine {
  readonly name: string;
  code?: FunctionBody;
  /** Why it has no code. It completes a sentence that starts with the function's name. */
  failure?: string;
}

export type TreeNode = Expression | Statement;

const LEAF: readonly TreeNode[] = [];

/** Returns the nodes directly beneath one, in source order. */
export function childNodes(node: TreeNode): readonly TreeNode[] {
  switch (node.kind) {
    case "offset":
      return [node.base, node.index];
    case "convert":
    case "unary":
      return [node.operand];
    case "binary":
      return [node.left, node.right];
    case "conditional":
      return [node.test, node.ifTrue, node.ifFalse];
    case "sequence":
      return [node.first, node.second];
    case "assign":
      return [node.target, node.value];
    case "block":
      return [...node.body, node.value];
    case "memory":
      return [node.address];
    case "call":
      return [node.callee, ...node.args];
    case "primitive":
    case "callRoutine":
    case "callExtern":
      return (node.args as readonly PrimitiveArgument[]).filter((arg) => typeof arg === "object");
    case "evaluate":
    case "declare":
    case "return":
      return node.value ? [node.value] : LEAF;
    case "if":
      return [node.test, ...node.body, ...node.otherwise];
    case "loop":
      return [node.test, ...node.body, ...node.step ? [node.step] : LEAF];
    case "switch":
      return [node.value, ...node.body];
    case "labelled":
      return node.body;
    case "try":
      return [...node.body, node.cleanup];
    default:
      return LEAF;
  }
}

/** Returns the statements and those nested in them, but none inside a statement expression. */
export function nestedStatements(statements: readonly Statement[]): Statement[] {
  return statements.flatMap((statement) => {
    if (!("body" in statement)) return statement;
    const otherwise = statement.kind === "if" ? statement.otherwise : [];
    return [statement, ...nestedStatements(statement.body), ...nestedStatements(otherwise)];
  });
}

/** Returns the nodes and all that lies beneath them, in source order. */
export function descendants(nodes: readonly TreeNode[], found: TreeNode[] = []): TreeNode[] {
  for (const node of nodes) {
    found.push(node);
    descendants(childNodes(node), found);
  }
  return found;
}

export function isAggregateType(type: ValueType): type is AggregateType {
  return type.kind === "struct" || type.kind === "union" || type.kind === "array";
}

export function alignmentOf(type: ValueType): number {
  return isAggregateType(type) ? type.align : Math.max(1, type.size);
}

const integerTypes = new Map<number, IntegerType>();

/** Equal integer types are one object. */
export function integerType(bits: number, signed: boolean): IntegerType {
  const key = signed ? -bits : bits;
  if (!integerTypes.has(key)) {
    integerTypes.set(key, { kind: "integer", size: Math.ceil(bits / 8), bits, signed });
  }
  return integerTypes.get(key)!;
}

export function pointerType(pointee: () => ValueType): PointerType {
  return { kind: "pointer", size: 8, pointee };
}

export const VOID: ValueType = { kind: "void", size: 1 };
export const BOOL: IntegerType = integerType(1, false);
export const INT: IntegerType = integerType(32, true);
export const UINT32: IntegerType = integerType(32, false);
export const INT64: IntegerType = integerType(64, true);
export const UINT64: IntegerType = integerType(64, false);
export const FLOAT: ValueType = { kind: "float", size: 4 };
export const DOUBLE: ValueType = { kind: "float", size: 8 };
export const VOID_POINTER: PointerType = pointerType(() => VOID);
