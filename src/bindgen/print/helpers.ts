/** The private helpers at the top of a module. */
import * as tsdc from "../../../mod.ts";

/** Returns the text if the module is TypeScript, and nothing if it is JavaScript. */
export type IfTyped = (text: string) => string;

const UNTYPED = `// deno-lint-ignore no-explicit-any
type $Untyped = (...args: unknown[]) => any;`;

const TARGET = "const $target = $library.target;";

const ANY = ": ReturnType<$Untyped>";

/**
 * Every export has a type annotation, so its value is built by untyped wrappers of tsdc's
 * constructors. Inferring the types again takes TypeScript several times as long, and fails on
 * records that point at each other deeply.
 */
function constructorCode(name: string, type: IfTyped): string {
  return `function $${name}(...args${type(": unknown[]")})${type(ANY)} {
  return ${type("(")}$.${name}${type(" as $Untyped)")}(...args);
}`;
}

const HELPERS: Readonly<Record<string, (type: IfTyped) => string>> = {
  type: (type) =>
    `function $type(describe${type(": () => object")})${type(ANY)} {
  return $library.type(describe);
}`,
  function: (type) =>
    `function $function(...declared${type(": $Declared")})${type(ANY)} {
  return $library.func(declared[0], $signature, declared);
}`,
  functionIn: (type) =>
    `function $functionIn(mode${type(": string")}, ...declared${type(": $Declared")})${type(ANY)} {
  return $library.func(declared[0], () => $signature(declared, mode));
}`,
  inline: (type) =>
    `function $inline(routine${type(": (...args: never[]) => unknown")}, ...declared${
      type(": $Declared")
    })${type(ANY)} {
  return $library.inline(declared[0], $signature, routine, declared);
}`,
  computed: (type) =>
    `function $computed(name${type(": string")}, compute${type(": () => unknown")})${type(ANY)} {
  return {
    get value() {
      return compute();
    },
    get pointer() {
      throw new TypeError(\`\${name} is a macro, so it has no address\`);
    },
  };
}`,
};

/** Builds a function's type at its first call. */
function signatureHelper(type: IfTyped): string {
  return `// A function is declared by its symbol, its parameters' names, their types and its result's type.
${
    type(
      "type $Declared = [symbol: string, names: string, ...types: unknown[]];\n",
    )
  }function $signature([, names, ...types]${type(": $Declared")}, mode${type("?: string")})${
    type(ANY)
  } {
  const built = types.map((type) => typeof type === "function" ? type() : type);
  return $func(built.slice(0, -1), built.at(-1), { mode, names: names ? names.split(",") : [] });
}`;
}

/** Returns only the helpers that the declarations use, since linters object to unused ones. */
export function helpersFor(declarations: readonly string[], typed: boolean): string[] {
  const type: IfTyped = (text) => typed ? text : "";
  const called = (code: readonly string[]): Set<string> =>
    new Set(
      code.flatMap((text) => Array.from(text.matchAll(/(?<![\w$])\$(\w+)\(/g), ([, name]) => name)),
    );
  const direct = called(declarations);
  const helpers = Object.keys(HELPERS).filter((name) => direct.has(name))
    .map((name) => HELPERS[name](type));
  if (helpers.some((text) => text.includes("$signature"))) helpers.unshift(signatureHelper(type));
  const constructors = [...new Set([...direct, ...called(helpers)])].sort()
    .filter((name) => Object.hasOwn(tsdc, name)).map((name) => constructorCode(name, type));
  const functions = [...constructors, ...helpers];
  return [
    // A bundler must keep any expression that reads a property, so the target is read just once.
    ...declarations.some((text) => text.includes("$target ===")) ? [TARGET] : [],
    ...typed && functions.length > 0 ? [UNTYPED] : [],
    ...functions,
  ];
}
