/**
 * Enforces a pointer's contract before C sees it. The conversions that copy a string or a list
 * check its length themselves, since only an address is left afterwards.
 */
import { hostTarget } from "../host.ts";
import { cachedByType } from "../caching.ts";
import { contractOf } from "../types/contract.ts";
import { type CType, isPointer, type Scalar } from "../types/ctype.ts";
import { layoutOf } from "../types/layout.ts";
import { ConversionError, outOfRange, type Step, within, wrongType } from "./conversion_error.ts";
import { ADDRESS, BACKING, bytesBehind, Handle, knownSize, OWNER } from "./pointer.ts";
import { Source } from "./source.ts";
import { indexOfNul, textCodec } from "./text.ts";

/** Returns the size of what a length counts: a code unit, an element, or else a byte. */
function unitOf({ codec, pointee }: Scalar): number {
  const element = pointee?.();
  if (!element || element.kind === "opaque") return codec?.unitBytes ?? 1;
  const isList = element.kind === "array" && element.flexible;
  return layoutOf(isList ? element.element : element, hostTarget()).size || 1;
}

export function checkLeast(least: number, given: number, what: string): void {
  if (given >= least) return;
  throw new ConversionError(RangeError, `expected at least ${least} ${what}, got ${given}`);
}

/** Returns the `length` argument of the type's `toC` conversion. */
export function lengthForCopy({ contract, codec }: Scalar, sibling: unknown): number | undefined {
  if (!contract) return undefined;
  // A string's NUL counts towards `[static n]`, so `checkContract` does that check.
  const least = codec ? undefined : contract.least;
  const length = contract.stopAtNul ? -1 : contract.count?.measure(sibling);
  return length === undefined ? least : length < 0 ? length : Math.max(length, least ?? 0);
}

function checkMemory(type: Scalar, value: unknown, sibling: unknown): void {
  const size = knownSize(value);
  if (size === undefined) return;
  const { least = 0, count, stopAtNul } = type.contract!;
  const unit = unitOf(type);
  let length = count?.measure(sibling) ?? 0;
  if (length < 0 || stopAtNul) {
    const bytes = bytesBehind(value)!;
    if (indexOfNul(bytes, unit) >= 0) length = 0;
    else if (length < 0) {
      throw outOfRange("bytes that hold a NUL, as the length is negative", bytes);
    }
  }
  const what = unit === 1 ? "bytes" : type.codec ? "code units" : "elements";
  checkLeast(Math.max(length, least), Math.floor(size / unit), what);
}

/** Checks a pointer. `given` is the user's value, and `value` is what `toC` returned for it. */
export function checkContract(
  type: Scalar,
  given: unknown,
  value: unknown,
  sibling: unknown,
  step?: Step,
): void {
  const { nonNull, least } = type.contract!;
  const text = type.codec ? given : value;
  try {
    if (nonNull && !value && value !== "") throw wrongType("a pointer that is not null", value);
    if (typeof value === "object") checkMemory(type, value, sibling);
    else if (least && typeof text === "string") {
      const { encode, unitBytes } = type.codec ?? textCodec();
      checkLeast(least, encode(text, true).byteLength / unitBytes + 1, "code units with the NUL");
    }
  } catch (error) {
    throw within(error, step);
  }
}

/** Returns the variable that holds the sibling parameter, which is `a0`, `a1` and so on. */
export function siblingVariable(type: CType | undefined): string | undefined {
  const index = contractOf(type)?.count?.parameter;
  return index === undefined ? undefined : `a${index}`;
}

/**
 * Compiles the fast path, for a typed array that is long enough. It is a function of its own, since
 * V8 inlines only a short wrapper, and one for each type, which keeps their type feedback apart.
 */
const fastCheckOf = cachedByType((type: Scalar, target): (v: unknown, n: unknown) => boolean => {
  const { least = 0, count, terminatedIfZero = false } = type.contract!;
  const unit = unitOf(type);
  const length = count ? `typeof n==="number"&&n>=${+terminatedIfZero}&&n*${unit}<=s` : "true";
  return new Source(target).compile(
    "v,n",
    `if(!ArrayBuffer.isView(v))return false;const s=v.byteLength;return s>=${
      least * unit
    }&&${length}`,
  );
});

/** Returns a statement that does what `checkContract` does. The arguments are code. */
export function contractCode(
  source: Source,
  type: CType,
  given: string,
  value: string,
  step: string,
  sibling: string = siblingVariable(type) ?? "undefined",
): string {
  const { nonNull, least, count } = contractOf(type) ?? {};
  if (!nonNull && !count) return "";
  const check = `${source.use(checkContract)}(${
    [source.use(type), given, value, sibling, step].join()
  });`;
  if (!least && !count) return `if(!${value})${check}`;
  // A member's pointee may not be declared yet, and the size of its elements is needed here.
  if (count?.member) return check;
  const isFine = source.use(fastCheckOf(type as Scalar, source.target));
  return `if(!${isFine}(${value},${sibling}))${check}`;
}

/**
 * Ends the ownership of an argument that C is about to free. An overlay or a cast at the address of
 * an owned pointer stands for it. Given a `callee`, this happens only if that is its own `free`.
 */
export function giveUp(value: unknown, callee?: bigint | object): void {
  for (let handle = value; handle instanceof Handle; handle = handle[BACKING]) {
    const owner = handle[OWNER];
    if (owner === undefined) continue;
    if (callee !== undefined && !owner.isFreedBy(callee)) return;
    const [own, given] = [owner[ADDRESS], (value as Handle)[ADDRESS]];
    // The same handle may be passed twice, and has then been given up already.
    if (own !== undefined && given !== undefined && BigInt(own) === BigInt(given)) owner.take();
    return;
  }
}

/** Returns whether a function could be some handle's `free`, which is called with one address. */
export function couldFree(parameters: readonly CType[]): boolean {
  return parameters.length === 1 && isPointer(parameters[0]);
}
