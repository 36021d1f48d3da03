/** Turns C names into TypeScript names. Only the module's own helpers start with `$`. */

const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval
  export extends false finally for function if implements import in instanceof interface let new null
  package private protected public return static super switch this throw true try typeof var void
  while with yield
  any as asserts bigint boolean infer intrinsic keyof never number object readonly string symbol
  undefined unique unknown
  ArrayBuffer BigInt DataView Error exports globalThis Infinity Math NaN Number Object Readonly
  Record require ReturnType TextEncoder then TypeError URL`
    .split(/\s+/),
);

const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;

/** Returns a string literal in which everything but printable ASCII and letters is escaped. */
export function quote(text: string): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(
    /[^ -~\p{L}]/gu,
    (sign) => sign.split("").map(escape).join(""),
  );
}

/** Returns a declaration's identifier inside the module. Distinct C names stay distinct. */
export function localName(name: string): string {
  if (IDENTIFIER.test(name) && !name.includes("$") && !RESERVED.has(name)) return name;
  return `_$${name.replace(/\W/gu, (sign) => `$${sign.codePointAt(0)!.toString(16)}$`)}`;
}

/** Returns the name to export. `await import()` would call an export named `then`. */
export function exportedName(name: string, isDeclared: (name: string) => boolean): string {
  if (name === "then" || name === "$library") {
    do name += "$"; while (isDeclared(name));
  }
  return IDENTIFIER.test(name) ? name : quote(name);
}

/** In an object literal, a plain `__proto__` would set the prototype. */
export function propertyKey(name: string): string {
  if (name === "__proto__") return `["__proto__"]`;
  return IDENTIFIER.test(name) ? name : quote(name);
}

/** Returns distinct parameter names that are not in `taken`, dropping any `__` prefix. */
export function parameterNames(
  given: readonly (string | undefined)[],
  taken: readonly string[] = [],
): string[] {
  const used = new Set(taken);
  return given.map((original, index) => {
    let name = original?.replace(/^__/, "") ?? "";
    if (!/^[A-Za-z_]\w*$/.test(name)) name = `arg${index + 1}`;
    while (RESERVED.has(name) || used.has(name)) name += "_";
    used.add(name);
    return name;
  });
}
