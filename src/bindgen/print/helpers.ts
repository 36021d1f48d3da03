/**
 * The private code at the top of a module. Every export's type is written out, so its value is made
 * without types: inferring them again takes TypeScript several times as long, and fails on records
 * that point at each other deeply.
 */

const UNTYPED = `// deno-lint-ignore no-explicit-any
type $Untyped = (...args: unknown[]) => any;`;

const MAKE = "const $make: Record<keyof typeof $, $Untyped> = $ as never;";

/** A description gets `$make` as a parameter, which TypeScript checks far faster than a constant. */
const FUNCTION = `function $function(
  symbol: string,
  names: string,
  describe: (make: typeof $make) => unknown[],
): ReturnType<$Untyped> {
  return $library.func(symbol, () => {
    const [parameters, result, mode] = describe($make);
    return $make.func(parameters, result, { mode, names: names ? names.split(",") : [] });
  });
}`;

/** Only those that the declarations use, since linters object to the others. */
export function helpersFor(declarations: readonly string[]): string[] {
  const uses = (code: string): boolean => declarations.some((text) => text.includes(code));
  if (uses("$function(")) return [UNTYPED, MAKE, FUNCTION];
  return uses("$make.") ? [UNTYPED, MAKE] : [];
}
