/** Turns clang's types into the model's, and declares the named ones as they are met. */
import type { Cursor } from "../clang/cursor.ts";
import { Convention, TypeKind } from "../clang/kinds.ts";
import type { ClangType } from "../clang/type.ts";
import { Layouts } from "../layouts.ts";
import { type CType, type FunctionType, isScalar, resolve, scalar } from "../model.ts";
import { Records } from "./records.ts";
import { arithmeticType, wellKnownType } from "./scalars.ts";
import { attempt, Inexpressible, type Scope } from "./scope.ts";
import { Tags } from "./tags.ts";

const MODES: Readonly<Record<number, string | undefined>> = {
  [Convention.c]: undefined,
  [Convention.win64]: "_w",
  [Convention.sysv]: "_v",
};

function unsupported(type: ClangType): Inexpressible {
  // The spelling of a type with no name holds a path.
  const spelling = type.spelling.replace(/\((unnamed|anonymous).*/s, "…");
  return new Inexpressible(`uses ${spelling}, for which tsdc has no type`);
}

export class Types {
  readonly scope: Scope;
  readonly tags: Tags;
  readonly records: Records;
  readonly #layouts: Layouts;

  constructor(scope: Scope) {
    this.scope = scope;
    this.tags = new Tags(scope);
    this.#layouts = new Layouts(scope.declarations, scope.target);
    this.records = new Records(this, this.#layouts);
  }

  /** A type that need not be complete, such as a typedef's or what a pointer points at. */
  read(written: ClangType): CType {
    const type = written.unwrapped;
    if (type.isArray) return this.#array(type);
    if (type.isFunction) return this.signature(type);
    switch (type.kind) {
      case TypeKind.typedef:
        return this.#typedef(type.declaration);
      case TypeKind.record:
        return this.records.read(type.declaration);
      case TypeKind.enum:
        return this.#enum(type.declaration);
      case TypeKind.pointer:
        return this.#pointerTo(type.pointee);
    }
    // What is left may still be written indirectly, as with `typeof`.
    const { canonical } = type;
    return canonical.kind === type.kind ? this.#number(canonical) : this.read(canonical);
  }

  /** The type of something that is stored: a member, an element or a variable. */
  stored(type: ClangType): CType {
    const found = this.records.complete(this.read(type));
    if (!this.#isVaList(found)) return found;
    throw new Inexpressible("holds a va_list");
  }

  signature(type: ClangType): FunctionType {
    if (type.canonical.kind !== TypeKind.function) throw new Inexpressible("has no prototype");
    if (!(type.convention in MODES)) throw new Inexpressible("has an unknown calling convention");
    const isVoid = type.result.canonical.kind === TypeKind.void;
    const result = isVoid ? scalar("v") : this.#passed(type.result);
    if (this.#isVaList(result)) throw new Inexpressible("gives a va_list");
    return {
      kind: "function",
      parameters: type.parameters.map((parameter) => ({ type: this.#parameter(parameter) })),
      result,
      variadic: type.isVariadic,
      mode: MODES[type.convention],
    };
  }

  /** A pointer to the type, or for an array to its first element. */
  addressOf(type: ClangType): CType {
    return type.canonical.isArray ? this.#decayed(type) : this.#pointerTo(type);
  }

  #parameter(type: ClangType): CType {
    const { isArray, isFunction } = type.canonical;
    return isArray || isFunction ? this.addressOf(type) : this.#passed(type);
  }

  #passed(type: ClangType): CType {
    const found = this.records.complete(this.read(type));
    if (type.canonical.kind !== TypeKind.record || this.#layouts.passes(found)) return found;
    throw new Inexpressible("passes a record that tsdc cannot pass by value");
  }

  /** `va_list` is an array on some targets, but stays what it is. */
  #decayed(written: ClangType, constant = written.isConst): CType {
    const type = written.unwrapped;
    if (type.isArray) return this.#pointerTo(type.element, constant);
    if (type.kind !== TypeKind.typedef) return this.#decayed(type.canonical, constant);
    const { name, underlyingType } = type.declaration;
    return wellKnownType(name, type, this.scope.target) ?? this.#decayed(underlyingType, constant);
  }

  #pointerTo(pointee: ClangType, constant = pointee.isConst): CType {
    if (constant && pointee.isPlainChar) return scalar("Z");
    const { canonical } = pointee;
    if (canonical.kind === TypeKind.void || canonical.kind === TypeKind.incompleteArray) {
      return scalar("p");
    }
    // A pointer is still passed exactly when what it points at cannot be described.
    const to = attempt(() => this.read(pointee));
    if (to instanceof Inexpressible || this.#isVaList(to)) return scalar("p");
    return canonical.isFunction ? to : { kind: "pointer", to, constant };
  }

  #array(type: ClangType): CType {
    if (type.kind === TypeKind.variableArray) throw new Inexpressible("has a variable length");
    const length = type.kind === TypeKind.array ? type.length : undefined;
    const found: CType = length !== undefined && type.element.isPlainChar
      ? { kind: "chars", length }
      : { kind: "array", element: this.stored(type.element), length };
    if (this.#layouts.accepts(found)) return found;
    throw unsupported(type);
  }

  #number(type: ClangType): CType {
    const element = arithmeticType(type.element);
    let found = arithmeticType(type);
    if (element && type.kind === TypeKind.complex) found = { kind: "complex", element };
    if (element && type.kind === TypeKind.vector) {
      found = { kind: "vector", element, length: type.length };
    }
    if (found && (found.kind === "scalar" || this.#layouts.agrees(found, type))) return found;
    throw unsupported(type);
  }

  #enum(declaration: Cursor): CType {
    const type = this.read(declaration.integerType);
    const tag = this.tags.of(declaration);
    if (!tag) return type;
    return this.#named(tag.name, declaration.definition ?? declaration, type);
  }

  #typedef(declaration: Cursor): CType {
    const { scope } = this;
    const { name, underlyingType, type } = declaration;
    const usual = wellKnownType(name, type, scope.target);
    if (usual) return usual;
    if (scope.declarations.has(name)) return { kind: "named", name };
    const found = this.read(underlyingType);
    const isItsTag = found.kind === "named" && found.name === name;
    const isPrivate = name.startsWith("__") && !scope.isOwn(declaration);
    if (isItsTag || isPrivate) return found;
    if (type.align !== underlyingType.align) {
      if (scope.isOwn(declaration)) scope.omit(name, "changes the alignment of another type");
      return found;
    }
    return this.#named(name, declaration, isScalar(found, "v") ? { kind: "opaque", name } : found);
  }

  /** Reading a type may already have come back to its name, and that meaning stands. */
  #named(name: string, declaration: Cursor, type: CType): CType {
    if (!this.scope.declarations.has(name)) {
      this.scope.declare(name, declaration, { kind: "type", type });
    }
    return { kind: "named", name };
  }

  #isVaList(type: CType): boolean {
    const found = resolve(type, this.scope.declarations);
    return found.kind === "builtin" && found.name === "vaList";
  }
}
