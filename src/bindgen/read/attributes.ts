/**
 * Reads the attributes that change a call or a layout. libclang exposes few attributes, and their
 * tokens are usually hidden in macros, so they are parsed from clang's printed form of a declaration.
 *
 * Calling conventions are read from the function's type. Attributes that only move members (`packed`,
 * `aligned`, `mode`, `ms_struct`, `randomize_layout`) need no code here, because every layout is
 * compared with clang's.
 */
import type { ClangType, Cursor } from "../clang/ast.ts";
import { TypeKind } from "../clang/kinds.ts";
import type { ModelParameter } from "../model.ts";
import { Unsupported } from "./context.ts";

const STRING = /"(?:\\.|[^"\\])*"/g;
const ATTRIBUTE = /(?:__attribute__\(\(|\[\[(?:\w+::)?)(\w+)(?:\(([^()]*)\))?/g;

/** Attributes of a function or parameter that an ordinary call would violate. */
const UNCALLABLE = new Map([
  ["pass_object_size", "has a hidden size argument"],
  ["pass_dynamic_object_size", "has a hidden size argument"],
  ["returns_twice", "returns twice"],
  ["interrupt", "is an interrupt handler"],
  ["cpu_specific", "has a symbol for each CPU"],
]);

/** Attributes of a function type that change which registers or processor state a call keeps. */
const UNCALLABLE_TYPE =
  /\b(no_caller_saved_registers|__arm_(streaming|in|out|inout|preserves|agnostic))\b/;

/** Returns what clang prints for a declaration, up to its body and without string literals. */
function headOf(declaration: Cursor): string {
  return declaration.prettyPrinted.replace(STRING, '""').split("{", 1)[0];
}

/** Returns the attributes of a declaration, without those of its parameters or members. */
function attributesOf(declaration: Cursor): { name: string; args: string[] }[] {
  if (!declaration.hasAttributes) return [];
  const own = declaration.args.filter(({ hasAttributes }) => hasAttributes)
    .reduce((text, parameter) => text.replace(headOf(parameter), ""), headOf(declaration));
  return Array.from(own.matchAll(ATTRIBUTE), ([, name, args]) => ({
    name,
    args: args?.match(/\w+/g) ?? [],
  }));
}

/** Throws if one of a function's declarations has an attribute that tsdc cannot honour. */
export function checkCallable(declaration: Cursor): void {
  for (const { name } of [declaration, ...declaration.args].flatMap(attributesOf)) {
    if (UNCALLABLE.has(name)) throw new Unsupported(`${UNCALLABLE.get(name)} (${name})`);
  }
}

/** Throws if a function type has an attribute that tsdc cannot honour. */
export function checkCallableType({ canonical }: ClangType): void {
  const { spelling } = canonical;
  if (!UNCALLABLE_TYPE.test(spelling)) return;
  const own = canonical.parameters.reduce(
    (text, each) => text.replace(each.spelling, ""),
    spelling,
  );
  const name = own.match(UNCALLABLE_TYPE)?.[0];
  if (name) throw new Unsupported(`has an unknown calling convention (${name})`);
}

/** Whether a function or variable may be missing at run time, and then has a null address. */
export function isWeak(declaration: Cursor): boolean {
  return attributesOf(declaration).some(({ name }) => /^weak(_import)?$/.test(name));
}

export function isTransparentUnion({ canonical }: ClangType): boolean {
  const definition = canonical.kind === TypeKind.record && canonical.declaration.definition;
  return !!definition && attributesOf(definition).some(({ name }) => name === "transparent_union");
}

/** Whether an enum is declared with its underlying type, as in `enum E : long`. */
export function hasFixedType(declaration: Cursor): boolean {
  return / : /.test(headOf(declaration));
}

/**
 * Returns what `nonnull` and `[static n]` require of each of a function's `parameters`. The result
 * means something only for a parameter that is a pointer.
 */
export function requirementsOf(
  declaration: Cursor,
  parameters: readonly Cursor[],
): Pick<ModelParameter, "nonNull" | "length">[] {
  const lists = attributesOf(declaration).filter(({ name }) => name === "nonnull");
  return parameters.map((parameter, index) => {
    const { type } = parameter;
    const size = type.isArray
      ? type.spelling.match(/\[[\w ]*?\bstatic ([^\]]*)\]/)?.[1]
      : undefined;
    if (size !== undefined) {
      if (type.kind === TypeKind.array) return { nonNull: type.length };
      const count = parameters.findIndex(({ name }) => name === size) + 1;
      return count > 0 ? { nonNull: 0, length: { count } } : { nonNull: 0 };
    }
    // Without numbers, `nonnull` is about the declaration itself if that is a parameter, and
    // otherwise about all of its parameters.
    const isListed = lists.some(({ args }) =>
      args.length > 0 ? args.includes(`${index + 1}`) : !declaration.isParameter
    );
    const isMarked = attributesOf(parameter).some(({ name, args }) =>
      name === "nonnull" && args.length === 0
    );
    return isListed || isMarked ? { nonNull: 0 } : {};
  });
}

/** Returns the member that `counted_by` or `sized_by` names, if it counts the member's elements. */
export function countedBy(type: ClangType): string | undefined {
  if (type.kind !== TypeKind.unexposed) return undefined;
  const [, form, count] = type.spelling.match(/__(counted|sized)_by(?:_or_null)?\((\w+)\) ?$/) ??
    [];
  // `void` and incomplete types have a size of 1 or less, and their length is in bytes too.
  return form === "sized" && type.canonical.pointee.size > 1 ? undefined : count;
}
