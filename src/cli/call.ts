import { constants } from "node:os";
import { bind, call, find, load, type SignatureSpec } from "../../mod.ts";
import { SignatureError } from "../errors.ts";
import { hostTarget } from "../host.ts";
import { parseSignature } from "../signature/parse.ts";
import { scalarSize } from "../types/layout.ts";
import { type InlineSignature, type InlineType, resolveInline } from "./inline_signature.ts";
import { type Options, UsageError } from "./options.ts";
import { readArgument, readInteger } from "./read_argument.ts";
import { resultJson, resultText } from "./write_result.ts";

interface Returned {
  readonly value: unknown;
  readonly errno: number;
  readonly lastError?: number;
}

/** Linux reports a failure as a result from -4095 to -1. */
const MAX_ERRNO = 4095n;

/** Every member of a union is printed, and only an address is safe to read from the wrong one. */
function withAddressesInUnionResult(text: string): string {
  const resultStart = text.indexOf(")");
  let unions = 0;
  return text.replace(/[<>Z]/g, (character: string, position: number): string => {
    if (character !== "Z") unions += character === "<" ? 1 : -1;
    return character === "Z" && unions > 0 && position > resultStart ? "p" : character;
  });
}

export function checkArgumentCount(
  what: string,
  words: readonly string[],
  count: number,
  orMore = false,
): void {
  if (orMore ? words.length >= count : words.length === count) return;
  const wanted = `${orMore ? "at least " : ""}${count} argument${count === 1 ? "" : "s"}`;
  throw new UsageError(`the ${what} takes ${wanted}, got ${words.length}`);
}

function readArguments(words: readonly string[], { parameters }: InlineSignature): unknown[] {
  checkArgumentCount("signature", words, parameters.length);
  return words.map((word, index) => readArgument(word, parameters[index], `argument ${index + 1}`));
}

function errnoName(errno: number): string | null {
  return Object.entries(constants.errno).find(([, code]) => code === errno)?.[0] ?? null;
}

export function report(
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

export function callSymbol(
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
  // The text as typed goes first, so that an error quotes it.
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
