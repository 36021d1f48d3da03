/** Reduces clang's types to what the translator needs: sizes, signedness and layouts. */
import type { ClangType } from "../../clang/ast.ts";
import { CallingConv, CursorKind, TypeKind } from "../../clang/kinds.ts";
import { integerShape } from "../../read/constants.ts";
import { BIG_ENDIAN, type ReadContext, Unsupported } from "../../read/context.ts";
import { canBeAtomic } from "../atomics.ts";
import {
  BOOL,
  type CallTypes,
  DOUBLE,
  type Field,
  FLOAT,
  integerType,
  type MemoryAccess,
  pointerType,
  type ValueType,
  VOID,
} from "../tree.ts";

function unsupportedType(size: number, what: string): ValueType {
  return { kind: "unsupported", size, reason: `uses ${what}` };
}

export function accessOf({ canonical }: ClangType): MemoryAccess {
  if (canonical.kind === TypeKind.atomic) return "atomic";
  return canonical.isVolatile ? "volatile" : "plain";
}

/** Rejects a variably modified type, such as `int (*)[n++]`, whose lengths C computes at run time. */
export function checkFixedSize(type: ValueType): void {
  if (type.kind === "pointer") checkFixedSize(type.pointee());
  if (type.kind === "array") checkFixedSize(type.element);
  if (type.kind === "unsupported" && type.size === -1) throw new Unsupported(type.reason);
}

/** Returns the fields that lead to a member, which are several if it is in an anonymous one. */
export function fieldPath(type: ValueType, name: string): Field[] | undefined {
  if (type.kind !== "struct" && type.kind !== "union") return undefined;
  for (const field of type.fields) {
    const rest = field.name === name ? [] : field.name === "" && fieldPath(field.type, name);
    if (rest) return [field, ...rest];
  }
}

/** Reads the types of one translation unit. A struct is always the same object. */
export class ValueTypes {
  readonly #byNode = new Map<bigint, ValueType>();
  readonly #records = new Map<bigint, ValueType>();
  readonly #prototypes = new Map<bigint, CallTypes | undefined>();
  readonly #context: ReadContext;

  constructor(context: ReadContext) {
    this.#context = context;
  }

  /** The type of an object. */
  of(type: ClangType): ValueType {
    const { node } = type.raw;
    if (!this.#byNode.has(node)) this.#byNode.set(node, this.#read(type.canonical));
    return this.#byNode.get(node)!;
  }

  /**
   * The type of a parameter or a computed value, which is never an array or a function. libclang
   * reports `int a[4]` as an array even where it has decayed, and so also `a + 1`.
   */
  decayed(written: ClangType): ValueType {
    const type = this.of(written);
    if (type.kind === "array") return pointerType(() => type.element);
    return type.kind === "function" ? pointerType(() => type) : type;
  }

  /** Takes a function's type or a pointer to one. Returns nothing for another calling convention. */
  prototypeOf(type: ClangType): CallTypes | undefined {
    const { node } = type.raw;
    if (!this.#prototypes.has(node)) this.#prototypes.set(node, this.#prototype(type));
    return this.#prototypes.get(node);
  }

  #prototype({ canonical }: ClangType): CallTypes | undefined {
    const type = canonical.kind === TypeKind.pointer ? canonical.pointee : canonical;
    if (type.convention !== CallingConv.c) return undefined;
    const parameters = type.parameters.map((parameter) => this.decayed(parameter));
    const isVariadic = type.kind === TypeKind.function && type.isVariadic;
    return {
      parameters,
      result: this.of(type.result),
      fixedCount: isVariadic ? parameters.length : undefined,
    };
  }

  #read(type: ClangType): ValueType {
    if (type.hasAddressSpace) return unsupportedType(type.size, "another address space");
    if (type.isFunction) return { kind: "function", size: 1 };
    switch (type.kind) {
      case TypeKind.void:
        return VOID;
      case TypeKind.bool:
        return BOOL;
      case TypeKind.float:
        return FLOAT;
      case TypeKind.double:
        return DOUBLE;
      case TypeKind.pointer:
        return pointerType(() => this.of(type.pointee));
      case TypeKind.atomic: {
        const value = this.of(type.valueType);
        return canBeAtomic(value)
          ? value
          : unsupportedType(type.size, "an atomic that is not an integer");
      }
      case TypeKind.record:
        return this.#record(type);
      case TypeKind.array:
      case TypeKind.incompleteArray: {
        const element = this.of(type.element);
        const length = Math.max(0, type.length);
        const { align } = type.element;
        return { kind: "array", element, length, size: length * element.size, align };
      }
      case TypeKind.variableArray:
        return unsupportedType(-1, "a variable-length array");
      case TypeKind.longDouble:
        return type.size === 8 ? DOUBLE : unsupportedType(type.size, "long double");
      case TypeKind.complex:
        return unsupportedType(type.size, "a complex number");
      case TypeKind.vector:
        return unsupportedType(type.size, "a vector");
    }
    const shape = integerShape(type);
    if (shape && shape.bits > 0) return integerType(shape.bits, shape.signed);
    return unsupportedType(type.size, "a type that JavaScript cannot compute with");
  }

  #record({ declaration, size, align }: ClangType): ValueType {
    if (this.#context.isBigEndian(declaration)) {
      return unsupportedType(size, `a record that ${BIG_ENDIAN}`);
    }
    const { identity } = declaration;
    if (this.#records.has(identity)) return this.#records.get(identity)!;
    const fields = declaration.type.fields.flatMap((field): Field[] => {
      const { type, bitOffset, bitWidth: width } = field;
      const name = type.canonical.declaration.isAnonymousMember ? "" : field.name;
      // A bit-field with no name is padding, which initialisers skip.
      if (width !== undefined && name === "") return [];
      const bits = width === undefined ? undefined : { start: bitOffset % 8, width };
      return [{ name, type: this.of(type), offset: Math.floor(bitOffset / 8), bits }];
    });
    const kind = declaration.kind === CursorKind.union ? "union" : "struct";
    return this.#records.set(identity, { kind, size, align, fields }).get(identity)!;
  }
}
