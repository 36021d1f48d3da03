/**
 * The model: what a header declares for one target, as plain data. `read/` builds it from clang's
 * syntax tree, and `print/` turns it into a module.
 */
import type { Target } from "../target.ts";
import type { ScalarCode } from "../types/ctype.ts";
import type { TranslatedRoutine } from "./translate/tree.ts";

/** A type that tsdc exports under this name. */
export type Builtin = "char" | "longDouble" | "int128" | "uint128" | "vaList";

export type TextEncoding = "utf-8" | "utf-16le" | "utf-32le";

export type ModelType =
  /** `typedef` is a name that the type was written with but is not declared, such as `size_t`. */
  | { readonly kind: "scalar"; readonly code: ScalarCode | "v"; readonly typedef?: string }
  | { readonly kind: "builtin"; readonly name: Builtin }
  /** A reference to another declaration of the header. */
  | { readonly kind: "named"; readonly name: string }
  | { readonly kind: "opaque"; readonly name: string }
  | {
    readonly kind: "pointer";
    readonly to: ModelType;
    readonly constant: boolean;
    /** For a `const wchar_t *` and the like, the encoding in which it also accepts a string. */
    readonly encoding?: TextEncoding;
  }
  /** A pointer to a wide string. One to a UTF-8 string is the scalar "Z". */
  | { readonly kind: "text"; readonly encoding: TextEncoding }
  /** An array without a length is a flexible array member. */
  | { readonly kind: "array"; readonly element: ModelType; readonly length?: number }
  | { readonly kind: "chars"; readonly length?: number; readonly encoding?: TextEncoding }
  | { readonly kind: "complex"; readonly element: ModelType }
  | { readonly kind: "vector"; readonly element: ModelType; readonly length: number }
  /** A result that the caller must free, with the function named `free` or else with libc's. */
  | { readonly kind: "owned"; readonly type: ModelType; readonly free?: string }
  | ModelFunction
  | ModelRecord;

/** A function, or a pointer to one: tsdc has one type for both. */
export interface ModelFunction {
  readonly kind: "function";
  readonly parameters: readonly ModelParameter[];
  readonly result: ModelType;
  readonly resultLength?: Length;
  readonly variadic: boolean;
  /** The calling convention as a signature spells it, if it is not the target's default. */
  readonly mode?: string;
}

/** Where the length of a pointer or of a trailing array is. `false` forbids a guess. */
export type Length = false | {
  /** A member's name, or a parameter's number from 1. Without it, the text ends at its NUL. */
  readonly count?: string | number;
  /** A guess applies only to text, which then ends at its count or its NUL, whichever is first. */
  readonly isGuess?: boolean;
  /** For a guess, whether the header's comments say that a count of 0 stands for no count. */
  readonly terminatedIfZero?: boolean;
};

export interface ModelParameter {
  readonly name?: string;
  readonly type: ModelType;
  readonly length?: Length;
  /** If the pointer must not be null, the least number of elements that it must point at. */
  readonly nonNull?: number;
  /** Whether C takes over or frees the pointer. */
  readonly consumed?: boolean;
  /** Whether the type is a `transparent_union`, which is passed as its first member. */
  readonly transparent?: boolean;
}

export interface ModelRecord {
  readonly kind: "struct" | "union";
  /** Its C tag, or if it has none, the typedef that names it. */
  readonly name?: string;
  readonly members: readonly ModelMember[];
  readonly pack?: number;
  readonly align?: number;
}

export interface ModelMember {
  /** Anonymous structs and unions have no name, and neither do padding bit-fields. */
  readonly name?: string;
  readonly type: ModelType;
  /** The width, if the member is a bit-field. */
  readonly bits?: number;
  /** The member's alignment, if it differs from that of its type. */
  readonly align?: number;
  readonly length?: Length;
  readonly comment?: string;
}

export type Constant = number | bigint | string;

/** The value of a constant, which may be a whole struct or array. */
export type Value =
  | Constant
  | boolean
  | null
  | readonly Value[]
  | { readonly [member: string]: Value };

/** An argument that a macro passes to a function: one of its own parameters, or a constant. */
export type Argument = { readonly parameter: number } | { readonly constant: Constant };

export interface IntegerShape {
  readonly bits: number;
  readonly signed: boolean;
}

export type Definition =
  | {
    readonly kind: "type";
    readonly type: ModelType;
    /** C's name for a record, which may be `struct name`. */
    readonly spelling?: string;
    /** A typedef's alignment, if it differs from that of `type`. The size does not change. */
    readonly align?: number;
  }
  | { readonly kind: "function"; readonly symbol: string; readonly type: ModelFunction }
  | {
    readonly kind: "variable";
    readonly symbol: string;
    readonly type: ModelType;
    /** The value of an "unsized" variable, such as `char name[]`, is its address, as in C. */
    readonly form: "mutable" | "constant" | "unsized";
  }
  | {
    readonly kind: "constant";
    readonly value: Value;
    /** For a macro that initialises a struct, the name of the struct. */
    readonly record?: string;
    /** Whether it is a `static const` struct or array. */
    readonly isFrozen?: boolean;
  }
  /** An inline function or a macro whose body was translated. */
  | {
    readonly kind: "inline";
    /** A "value" is an object-like macro, whose `type` has no parameters. */
    readonly form: "function" | "macro" | "value";
    readonly type: ModelFunction;
    readonly routine: TranslatedRoutine;
  }
  /** A macro that is another name for a function or variable. */
  | { readonly kind: "alias"; readonly of: string }
  /** A macro that only calls a function. */
  | {
    readonly kind: "forwarder";
    readonly callee: string;
    readonly parameters: readonly string[];
    readonly args: readonly Argument[];
    /** The type that it casts an integer result to. */
    readonly cast?: IntegerShape;
    /** Whether it frees its first argument, although other calls of `callee` may not. */
    readonly frees?: boolean;
  };

export type Declaration = Definition & {
  readonly name: string;
  readonly comment?: string;
  /** Whether it is from another library's header, and is kept only if a declaration needs it. */
  readonly isForeign?: boolean;
};

export type DeclarationMap = ReadonlyMap<string, Declaration>;

export interface Omission {
  readonly name: string;
  /** The rest of a sentence that starts with the name, such as "is thread-local". */
  readonly reason: string;
}

/** A length that bindgen guessed, or that it suspects and did not apply. */
export interface LengthNote {
  /** The declaration that it is in. */
  readonly name: string;
  /** The place and its count, as `lengths` in a configuration would name them. */
  readonly place: string;
  readonly count?: string | number;
  readonly isGuess: boolean;
}

export interface Header {
  readonly target: Target;
  readonly declarations: DeclarationMap;
  readonly omissions: readonly Omission[];
  readonly lengthNotes?: readonly LengthNote[];
}

export function modelScalar(code: ScalarCode | "v"): ModelType {
  return { kind: "scalar", code };
}

export function isScalar(type: ModelType, code: ScalarCode | "v"): boolean {
  return type.kind === "scalar" && type.code === code;
}

export function isModelRecord(type: ModelType): type is ModelRecord {
  return type.kind === "struct" || type.kind === "union";
}

/** Resolves typedef and tag names. A record that has not been read yet is returned as its name. */
export function resolve(type: ModelType, declarations: DeclarationMap): ModelType {
  const found = type.kind === "named" ? declarations.get(type.name) : undefined;
  return found?.kind === "type" ? resolve(found.type, declarations) : type;
}

/** Returns the typedef names that a type resolves through, from the outermost. */
export function typedefsOf(type: ModelType, declarations: DeclarationMap): string[] {
  if (type.kind === "scalar") return type.typedef ? [type.typedef] : [];
  const found = type.kind === "named" ? declarations.get(type.name) : undefined;
  if (type.kind !== "named") return [];
  return [type.name, ...found?.kind === "type" ? typedefsOf(found.type, declarations) : []];
}

/** Whether a resolved type is a pointer to data. */
export function isDataPointer(type: ModelType): boolean {
  return type.kind === "pointer" || isScalar(type, "p") || isModelText(type);
}

/** Whether a resolved type is a pointer whose JS value is a string. */
export function isModelText(type: ModelType): boolean {
  return type.kind === "text" || isScalar(type, "Z");
}

/** Returns the encoding whose code units have this resolved type, if there is one. */
export function encodingOf(unit: ModelType): TextEncoding | undefined {
  if (unit.kind === "builtin") return unit.name === "char" ? "utf-8" : undefined;
  const code = unit.kind === "scalar" ? unit.code.toLowerCase() : "";
  return code === "c" ? "utf-8" : code === "s" ? "utf-16le" : code === "i" ? "utf-32le" : undefined;
}

/** Whether a resolved type is an integer of at most 64 bits, other than `bool`. */
export function isModelInteger(type: ModelType): boolean {
  return type.kind === "scalar"
    ? /[csijl]/i.test(type.code)
    : type.kind === "builtin" && type.name === "char";
}

export interface Reference {
  readonly name: string;
  /** Whether the use is behind a pointer, in which case the name may be defined later. */
  readonly indirect: boolean;
}

export function referencesOfType(type: ModelType, indirect = false): Reference[] {
  const within = (...parts: ModelType[]): Reference[] =>
    parts.flatMap((part) => referencesOfType(part, indirect));
  switch (type.kind) {
    case "named":
      return [{ name: type.name, indirect }];
    case "pointer":
      return referencesOfType(type.to, true);
    case "array":
    case "complex":
    case "vector":
      return within(type.element);
    case "owned":
      return [...within(type.type), ...type.free ? [{ name: type.free, indirect: true }] : []];
    case "function":
      return within(...type.parameters.map((parameter) => parameter.type), type.result);
    case "struct":
    case "union":
      return type.members.flatMap((member) => within(member.type));
    default:
      return [];
  }
}

export function referencesOf(definition: Definition): Reference[] {
  switch (definition.kind) {
    case "constant":
      return definition.record ? [{ name: definition.record, indirect: true }] : [];
    case "alias":
      return [{ name: definition.of, indirect: false }];
    case "forwarder":
      return [{ name: definition.callee, indirect: false }];
    default:
      return referencesOfType(definition.type);
  }
}
