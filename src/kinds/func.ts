/** Function types, and the conversion of function pointers to and from JS functions. */
import type { RawFunction } from "../../runtimes/runtime.ts";
import { passesAlike } from "../abi/alike.ts";
import { prepare, type Prepared } from "../abi/prepare.ts";
import { checkOptions, checkString, mismatch } from "../arguments.ts";
import { once } from "../caching.ts";
import { LiveCallback, receiverOf } from "../callbacks/callback.ts";
import { temporaryCallback } from "../callbacks/temporary.ts";
import { bindInterpreted } from "../calls/bind.ts";
import { cachedByCallee, toCallee } from "../calls/callee.ts";
import { type Origin, symbolAt } from "../calls/origin.ts";
import { ConversionError, wrongType } from "../convert/conversion_error.ts";
import { bytesBehind, Handle } from "../convert/pointer.ts";
import { hostTarget } from "../host.ts";
import { InlineFunction } from "../inline/inline_function.ts";
import { FIRST_PAGE_END } from "../limits.ts";
import type {
  CheckedParameters,
  CheckedResult,
  Func,
  ResultSpec,
} from "../signature/func_types.ts";
import { describeFunction, type FunctionType } from "../signature/function_type.ts";
import { signatureLabel } from "../signature/parse.ts";
import { declare } from "../signature/registry.ts";
import { type Arena, type Converters, withConversion } from "../types/conversion.ts";
import type { OpaqueType } from "../types/ctype.ts";
import type { TypeSpec } from "../types/values.ts";
import { checkCount, toPassable } from "./checks.ts";
import { withParameterCount } from "./contract.ts";

/** The signature of a function pointer that C returned, or of a callback that was cast. */
export const CALLED_AS: unique symbol = Symbol("signature");

/**
 * A function pointer that C returned. Passing it back passes its address, and makes no callback.
 */
type FromC = RawFunction & { readonly pointer: bigint; readonly [CALLED_AS]?: Prepared };

/**
 * C uses small addresses such as `SIG_IGN` as sentinels. They can be passed on, but calls throw.
 */
function markAt(address: bigint): RawFunction {
  return () => toCallee(address, "default");
}

export function functionPointerConverters(prepared: () => Prepared): Converters {
  const receiver = once(() => receiverOf(prepared()));
  /** The last signature that passed, since comparing two is slow. */
  let accepted: Prepared | undefined;

  function checkSignature(given: Prepared): void {
    if (given === accepted) return;
    if (passesAlike(given, prepared())) return void (accepted = given);
    const [wanted, got] = [prepared(), given].map(({ signature }) =>
      signatureLabel(signature.text)
    );
    const other = wanted === got ? ", with other types behind those characters" : "";
    throw new ConversionError(
      TypeError,
      `expected a function ${wanted}, got one that is ${got}${other}` +
        "; if that is intended, use cast(callback, type)",
    );
  }

  function fromJs(fn: FromC, arena: Arena, offset: number): bigint {
    if (fn[CALLED_AS]) {
      checkSignature(fn[CALLED_AS]);
      const origin: Origin | undefined = symbolAt(fn.pointer);
      if (origin?.ended) throw new Error(origin.endedMessage());
      return fn.pointer;
    }
    // A translated function stands for a C function, which C may keep. Each has a `pointer`,
    // and testing for that first spares a plain function a look-up that is slow on V8.
    const inline = "pointer" in fn && InlineFunction.behind(fn);
    if (inline) {
      checkSignature(inline.prepared);
      return inline.pointer;
    }
    if (arena.lifetime !== "none") return temporaryCallback(receiver(), fn, arena, offset);
    throw new ConversionError(
      TypeError,
      "nothing would own a function stored at a raw pointer; store what newCallback() gives",
    );
  }

  const functionAt = once(() =>
    cachedByCallee((callee) => {
      const { address } = callee;
      const fn = address < FIRST_PAGE_END ? markAt(address) : bindInterpreted(prepared(), callee);
      return Object.defineProperties(fn, {
        pointer: { value: address, enumerable: true },
        [CALLED_AS]: { value: prepared() },
      });
    })
  );

  return {
    keeps: true,
    passesAddresses: true,
    toC(value, arena, offset): unknown {
      if (typeof value === "function") return fromJs(value as FromC, arena, offset);
      if (value instanceof LiveCallback) {
        checkSignature(
          (value as { [CALLED_AS]?: Prepared })[CALLED_AS] ?? LiveCallback.preparedOf(value),
        );
      } else if (value instanceof Handle || bytesBehind(value) || typeof value === "string") {
        throw wrongType("a function, a Callback, an address or null", value);
      }
      return value;
    },
    fromC(address: bigint | null): RawFunction | null {
      if (address === null) return null;
      const found = symbolAt(address);
      return functionAt()({ address, origin: found, name: found?.name });
    },
  };
}

/** Options of `func`. */
export interface FuncOptions {
  /** A calling convention as a signature spells it, such as `"_*"`. */
  readonly mode?: string;
  /** What errors call the parameters. `"..."` has no name, and an empty one is left out. */
  readonly names?: readonly string[];
}

function checkArray(what: string, value: unknown): readonly unknown[] {
  if (Array.isArray(value)) return Array.from(value);
  throw new TypeError(mismatch(what, "an array", value));
}

function checkNames(names: unknown, count: number): string[] | undefined {
  if (names === undefined) return undefined;
  const list = checkArray("options.names", names);
  if (list.length <= count) return list.map((name) => checkString("options.names", name));
  throw new RangeError(mismatch("options.names", `at most ${count} names`, names));
}

/**
 * Returns a function type. It is accepted wherever a signature string is, and is also the type of a
 * pointer to such a function. Throws a `TypeError` for a type that C cannot pass by value.
 *
 * ```ts
 * import { bind, find, func, load, pointerTo, read } from "tsdc";
 *
 * const Compare = func([pointerTo("i"), pointerTo("i")], "i");
 * const qsort = bind(find(load("c"), "qsort"), func(["p", "L", "L", Compare], "v"));
 * const numbers = Int32Array.of(3, 1, 2);
 * qsort(numbers, numbers.length, 4, (a, b) => read(a, "i") - read(b, "i"));
 * Array.from(numbers); // => [1, 2, 3]
 * ```
 */
export function func<const Parameters extends readonly TypeSpec[], const Result extends ResultSpec>(
  parameters: CheckedParameters<Parameters>,
  result: CheckedResult<Result>,
  options?: FuncOptions,
): Func<Parameters, Result>;
export function func(parameters: unknown, result: unknown, options?: FuncOptions): unknown {
  checkCount("func", arguments, 3);
  const { mode = "", names } = checkOptions("options", options, { mode: "string", names: "any" });
  const types = checkArray("parameters", parameters).map((spec, index) =>
    spec === "..." ? spec : toPassable(`parameter ${index + 1}`, spec, "parameter")
  );
  const labels = checkNames(names, types.length);
  const returned = result === "v" ? undefined : toPassable("result", result, "result");
  const signature = describeFunction(
    mode,
    types.map((type, index) => withParameterCount(`parameter ${index + 1}`, type, types, labels)),
    withParameterCount("result", returned, types, labels),
    labels,
  );
  // The pointee is named after the signature, so that `Ref`s of different function pointers differ.
  const code: OpaqueType = {
    kind: "opaque",
    name: `function ${signature.text.replaceAll("Z", "p")}`,
  };
  const type: FunctionType = withConversion<FunctionType>(
    { kind: "scalar", code: "p", pointee: () => code, signature },
    functionPointerConverters(once(() => prepare(type, [], hostTarget()))),
  );
  return declare(type);
}
