/** C declarations as they were written, before any name is given a meaning. */

export type Convention = "ms_abi" | "sysv_abi";

export interface Named {
  readonly kind: "named";
  /** Such as `unsigned long`, `size_t` or `struct tm`. A basic type has one spelling. */
  readonly name: string;
  readonly position: number;
  readonly constant?: boolean;
}

export interface PointerType {
  readonly kind: "pointer";
  readonly to: Declared;
  readonly constant?: boolean;
}

export interface ArrayType {
  readonly kind: "array";
  readonly element: Declared;
  /** Absent unless it was written as a number. */
  readonly length?: number;
}

export interface Parameter {
  readonly name?: string;
  /** An array or a function has become a pointer. */
  readonly type: Declared;
}

export interface FunctionType {
  readonly kind: "function";
  readonly parameters: readonly Parameter[];
  readonly variadic: boolean;
  readonly result: Declared;
  readonly position: number;
  convention?: Convention;
}

export type Declared = Named | PointerType | ArrayType | FunctionType;

export interface Prototype {
  readonly name: string;
  readonly position: number;
  readonly type: FunctionType;
}

export function isConstant(type: Declared): boolean {
  if (type.kind === "array") return isConstant(type.element);
  return type.kind !== "function" && type.constant === true;
}

/** Spells a declaration of `name` as C, or with no name the type alone. */
export function spell(type: Declared, name = "", withNames = true): string {
  switch (type.kind) {
    case "named":
      return `${type.constant ? "const " : ""}${type.name} ${name}`.trimEnd();
    case "pointer": {
      const starred = `*${type.constant ? "const " : ""}${name}`.trimEnd();
      const bindsLoosely = type.to.kind === "array" || type.to.kind === "function";
      return spell(type.to, bindsLoosely ? `(${starred})` : starred, withNames);
    }
    case "array":
      return spell(type.element, `${name}[${type.length ?? ""}]`, withNames);
    case "function": {
      const list = type.parameters.map((each) =>
        spell(each.type, withNames ? each.name : "", withNames)
      );
      if (type.variadic) list.push("...");
      const attribute = type.convention ? `__attribute__((${type.convention})) ` : "";
      return attribute + spell(type.result, `${name}(${list.join(", ") || "void"})`, withNames);
    }
  }
}
