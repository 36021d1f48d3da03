import { type Pointer, readString, type TypeSpec, vararg } from "../../mod.ts";
import { HOST_PLATFORM } from "../prototypes/host_platform.ts";
import { type Declared, spell } from "../prototypes/model.ts";
import { BASIC_TYPES } from "../prototypes/names.ts";
import { entryOf } from "../prototypes/words.ts";
import { scalar } from "../types/ctype.ts";
import { callSymbol, checkArgumentCount, report } from "./call.ts";
import type { InlineType } from "./inline_signature.ts";
import { type Options, UsageError } from "./options.ts";
import { readPrototype, typesOf } from "./prototype.ts";
import { readArgument } from "./read_argument.ts";

const CAST = /^\(([\w\s*]+)\)(.*)$/s;

function basicTypeOf(declared: Declared): string | undefined {
  return declared.kind === "named" ? entryOf(BASIC_TYPES, declared.name) : undefined;
}

/** Text in any encoding is a word, as `Z` is. */
function asWord(type: InlineType, declared: Declared): InlineType {
  return basicTypeOf(declared) === "utf16" ? scalar("Z") : type;
}

/** An argument for `...` is a string, unless a cast such as `(int)5` gives it a type. */
function readFurther(word: string, path: string): unknown {
  const [, cast, rest] = CAST.exec(word) ?? [];
  if (cast === undefined) {
    if (!/^[+-]?\.?\d/.test(word)) return word;
    const choices = ["int", "double", "char *"].map((type) => `'(${type})${word}'`).join(", ");
    throw new TypeError(`${path}: "..." gives it no type, so write one, as in ${choices}`);
  }
  const { func, type: { parameters: [declared] } } = readPrototype(
    `void f(${cast})`,
    HOST_PLATFORM,
  );
  if (!declared || cast.trim() === "void") throw new TypeError(`${path}: (${cast}) has no value`);
  const [type] = typesOf(func).parameters;
  if (spell(declared.type) === "char *") return rest;
  return vararg(type as unknown as TypeSpec, readArgument(rest, asWord(type, declared.type), path));
}

/** `symbol` is the name to look up, if it is not the prototype's. */
export function callPrototype(
  library: string,
  symbol: string | undefined,
  text: string,
  words: readonly string[],
  options: Options,
): string[] {
  const { name, type: declared, func } = readPrototype(text, HOST_PLATFORM);
  if (declared.parameters.some(({ type }) => basicTypeOf(type) === "vaList")) {
    throw new UsageError('a shell cannot make a va_list: call the function that takes "..."');
  }
  const { parameters, result } = typesOf(func);
  checkArgumentCount("prototype", words, parameters.length, declared.variadic);
  const args = words.map((word, index) => {
    if (index >= parameters.length) return readFurther(word, `argument ${index + 1}`);
    const { name, type } = declared.parameters[index];
    const path = `argument ${index + 1}${name ? ` (${name})` : ""}`;
    return readArgument(word, asWord(parameters[index], type), path);
  });
  const returned = callSymbol(library, symbol ?? name, func, args);
  const { value } = returned;
  // Such a result is a string more often than not, and its address is of no use to a shell.
  if (spell(declared.result) === "char *") {
    const string = value === null ? null : readString(value as Pointer);
    return report({ ...returned, value: string }, scalar("Z"), options);
  }
  const shown = typeof value === "function" ? Reflect.get(value, "pointer") : value;
  return report({ ...returned, value: shown }, result && asWord(result, declared.result), options);
}
