/** The `call` and `syscall` commands. */
import { constants } from "node:os";
import {
  allocString,
  bind,
  call,
  find,
  load,
  type Pointer,
  readString,
  type SignatureSpec,
  type TypeSpec,
  vararg,
} from "../../mod.ts";
import { SignatureError } from "../errors.ts";
import { hostTarget } from "../host.ts";
import { plural } from "../plural.ts";
import { HOST_PLATFORM } from "../prototypes/prototypes.ts";
import type { Declared } from "../prototypes/model.ts";
import { BASIC_TYPES } from "../prototypes/typedefs.ts";
import { entryOf } from "../prototypes/words.ts";
import { parseSignature } from "../signature/parse.ts";
import { scalar } from "../types/ctype.ts";
import { scalarSize } from "../types/layout.ts";
import { declaration } from "../types/spell.ts";
import { type InlineSignature, type InlineType, resolveInline } from "./inline_signature.ts";
import { type Options, UsageError } from "./options.ts";
import { readPrototype, typesOf } from "./prototype.ts";
import { readArgument, readInteger } from "./read_argument.ts";
import { resultJson, resultText } from "./write_result.ts";

interface Returned {
  readonly value: unknown;
  readonly errno: number;
  readonly lastError?: number;
}

/** Linux reports a failure as a result from -4095 to -1. */
const MAX_ERRNO = 4095n;

/** Turns `Z` into `p` in a union result, since even the inactive members are read and printed. */
function withAddressesInUnionResult(text: string): string {
  const resultStart = text.indexOf(")");
  let unions = 0;
  return text.replace(/[<>Z]/g, (character: string, position: number): string => {
    if (character !== "Z") unions += character === "<" ? 1 : -1;
    return character === "Z" && unions > 0 && position > resultStart ? "p" : character;
  });
}

function checkArgumentCount(
  what: string,
  words: readonly string[],
  count: number,
  orMore = false,
): void {
  if (orMore ? words.length >= count : words.length === count) return;
  const wanted = `${orMore ? "at least " : ""}${plural(count, "argument")}`;
  throw new UsageError(`the ${what} takes ${wanted}, got ${words.length}`);
}

function readArguments(words: readonly string[], { parameters }: InlineSignature): unknown[] {
  checkArgumentCount("signature", words, parameters.length);
  return words.map((word, index) => readArgument(word, parameters[index], `argument ${index + 1}`));
}

function errnoName(errno: number): string | null {
  return Object.entries(constants.errno).find(([, code]) => code === errno)?.[0] ?? null;
}

function report(
  returned: Returned,
  result: InlineType | undefined,
  options: Options,
): string[] {
  const { value, errno, lastError } = returned;
  const name = errnoName(errno);
  if (options.json) {
    const members = [`"value":${result ? resultJson(value, result) : null}`];
    if (options.errno) {
      members.push(JSON.stringify({ errno, errnoName: name, lastError }).slice(1, -1));
    }
    return [`{${members}}`];
  }
  const lines = result ? [resultText(value, result)] : [];
  if (options.errno) lines.push(name ? `errno ${errno} (${name})` : `errno ${errno}`);
  if (options.errno && lastError) lines.push(`lastError ${lastError}`);
  return lines;
}

function callSymbol(
  library: string,
  symbol: string,
  signature: SignatureSpec,
  args: unknown[],
): Returned {
  const target = find(load(library), symbol);
  const returned = bind(target, signature as string, { errno: true })(...args) as Returned;
  // What C printed must come before the result, and a runtime may exit without flushing it.
  call(find(load("c"), "fflush"), "p)i", null);
  return returned;
}

export function callFunction(
  library: string,
  symbol: string,
  text: string,
  words: readonly string[],
  options: Options,
): string[] {
  // The original text is checked first, so that an error quotes what the user typed.
  resolveInline(parseSignature(text), hostTarget());
  const signature = resolveInline(parseSignature(withAddressesInUnionResult(text)), hostTarget());
  if (signature.mode === "syscall") throw new UsageError('"_$" belongs to the syscall command');
  const args = readArguments(words, signature);
  return report(callSymbol(library, symbol, signature.text, args), signature.result, options);
}

function kernelErrno(value: unknown, { result }: InlineSignature): number {
  if (result?.kind !== "scalar" || value === null) return 0;
  const negated = -BigInt.asIntN(8 * scalarSize(result, hostTarget()), BigInt(value as bigint));
  return negated > 0n && negated <= MAX_ERRNO ? Number(negated) : 0;
}

export function callKernel(
  number: string,
  text: string,
  words: readonly string[],
  options: Options,
): string[] {
  const parsed = parseSignature(text);
  const signature = resolveInline({ ...parsed, mode: "syscall" }, hostTarget());
  const { result } = signature;
  if (result?.kind === "scalar" && result.code === "Z") {
    throw new SignatureError('a failure is no string: use "p"', text, parsed.result!.position);
  }
  if (options.errno && !(result?.kind === "scalar" && "iIjJlLp".includes(result.code))) {
    throw new UsageError('--errno reads the result, so give it a type such as "i" or "l"');
  }
  const args = readArguments(words, signature);
  const target = Number(readInteger(number, "the system call's number"));
  const value: unknown = call(target, text.replace(/^\s*\(?/, "_$$"), ...args);
  return report({ value, errno: kernelErrno(value, signature) }, result, options);
}

const CAST = /^\(([\w\s*]+)\)(.*)$/s;

function basicTypeOf(declared: Declared): string | undefined {
  return declared.kind === "named" ? entryOf(BASIC_TYPES, declared.name) : undefined;
}

/** A string is written as a plain word, whatever its encoding. */
function asWord(type: InlineType, declared: Declared): InlineType {
  return basicTypeOf(declared) === "utf16" ? scalar("Z") : type;
}

/** An argument for `...` is a string, unless a cast such as `(int)5` gives it a type. */
function readVararg(word: string, path: string): unknown {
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
  if (declaration(declared.type) === "char *") return rest;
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
    if (index >= parameters.length) return readVararg(word, `argument ${index + 1}`);
    const { name, type } = declared.parameters[index];
    const path = `argument ${index + 1}${name ? ` (${name})` : ""}`;
    const value = readArgument(word, asWord(parameters[index], type), path);
    // A `char *` result is read after the call, and may point into a string, as `strchr`'s does.
    const isString = parameters[index].kind === "scalar" && parameters[index].code === "Z";
    return isString && typeof value === "string" ? allocString(value) : value;
  });
  const returned = callSymbol(library, symbol ?? name, func, args);
  const { value } = returned;
  // A `char *` result is usually a string, and its address is of no use in a shell.
  if (declaration(declared.result) === "char *") {
    const string = value === null ? null : readString(value as Pointer);
    return report({ ...returned, value: string }, scalar("Z"), options);
  }
  const shown = typeof value === "function" ? Reflect.get(value, "pointer") : value;
  return report({ ...returned, value: shown }, result && asWord(result, declared.result), options);
}
