/** A translated function as users call it: a routine behind the checks that a C function has. */
import type { RawFunction } from "../../runtimes/runtime.ts";
import { prepare, type Prepared } from "../abi/prepare.ts";
import { attachments } from "../attachments.ts";
import { newCallbackFor } from "../callbacks/callback.ts";
import { LazyFunction, type Resolver } from "../calls/lazy_function.ts";
import { WrapperCode } from "../calls/wrapper_code.ts";
import { decodeValue } from "../convert/decode.ts";
import { encodeValue } from "../convert/encode.ts";
import { acceptScalar, isWide, presentScalar } from "../convert/scalar.ts";
import { scratch } from "../convert/scratch.ts";
import { hooks } from "../hooks.ts";
import { ffi, hostTarget } from "../host.ts";
import type { AnyFunc } from "../signature/func_types.ts";
import type { Target } from "../target.ts";
import { isFloat, isPointer, isSigned, type Passable, type Scalar } from "../types/ctype.ts";
import { layoutOf } from "../types/layout.ts";
import { routineAddress } from "./calls.ts";
import { withErrorCodes } from "./errno.ts";
import { scratchStart, toAddress } from "./memory.ts";

/** Returns code for the value that a routine takes, given the variable that C would be passed. */
function routineArgument({ source }: WrapperCode, type: Scalar, w: string): string {
  if (isFloat(type)) return type.code === "f" ? `Math.fround(${w})` : w;
  // These operators also turn -0 into 0.
  if (!isWide(type, source.target)) return isSigned(type) ? `${w}|0` : `${w}>>>0`;
  const fromBigint = isPointer(type) ? `${source.use(toAddress)}(${w})` : w;
  if (!ffi().numberWords) return fromBigint;
  return `typeof ${w}==="bigint"?${fromBigint}:${isPointer(type) ? `${w}+0` : `BigInt(${w})`}`;
}

function compileWrapper(
  prepared: Prepared,
  label: string,
  routine: RawFunction,
  exported: RawFunction,
): RawFunction {
  const code = new WrapperCode(prepared, label);
  const { source, types, names, values } = code;
  const { target, signature: { result } } = prepared;
  const reserve = (name: string, type: Passable): string => {
    const { size, align } = layoutOf(type, target);
    source.define("m", scratch().view);
    return `const ${name}=k.reserve(${size},${align});`;
  };

  // Conversions run before any address is taken, since they could detach a buffer.
  const conversions = types.map((type, index) =>
    type.kind === "scalar" ? code.convert(type, index) : reserve(`w${index}`, type) +
      encodeValue(source, type, `w${index}`, names[index], code.step(index))
  );
  const words = types.map((type, index) => {
    if (type.kind !== "scalar") return "";
    const how = { step: code.step(index), argument: true };
    return `const w${index}=${acceptScalar(source, type, values[index], how)};`;
  });
  const args = types.map((type, index) =>
    type.kind === "scalar"
      ? routineArgument(code, type, `w${index}`)
      : `${scratchStart()}+w${index}`
  );
  let [storage, value] = ["", "undefined"];
  if (result?.kind === "scalar") {
    value = presentScalar(source, result, isPointer(result) ? "BigInt(x)" : "x");
  } else if (result) {
    [storage, value] = [reserve("f", result), decodeValue(source, result, "f")];
    args.unshift(`${scratchStart()}+f`);
  }
  const body = `let t;${conversions.join("")}${code.recheck()}${words.join("")}${storage}` +
    `${code.guard(undefined)}${code.giveUp(source.use(exported))}const x=${
      source.use(routine)
    }(${args});` +
    code.finish(`const r=${value};`, "r");
  const copies = storage ||
    types.some((type) => type.kind !== "scalar" || type.code === "Z" || type.conversion?.keeps);
  return source.compile(names.join(), code.checkCount() + (copies ? code.withScratch(body) : body));
}

/** Returns the signature character for the value that a routine has for a scalar. */
function routineCode(type: Scalar, target: Target): string {
  if (isPointer(type)) return "p";
  if (!"jJ".includes(type.code) || isWide(type, target)) return type.code.replace("B", "C");
  return isSigned(type) ? "i" : "I";
}

const resolver: Resolver<InlineFunction> = (lazy, { prepared, name, routine, call }) => {
  const wrapper = compileWrapper(prepared, name, routine, call);
  return lazy.patch(hooks.wrapCall?.(wrapper, prepared, { name }, false) ?? wrapper);
};

const byFunction = attachments<InlineFunction>();

const POINTER_PROPERTY = {
  get(this: object): bigint {
    return byFunction.get(this)!.pointer;
  },
};

export class InlineFunction {
  // Declared only: a large module creates hundreds of these at import, and class fields slow that.
  declare readonly name: string;
  declare readonly routine: RawFunction;
  /** The function that users call. */
  declare readonly call: RawFunction;
  declare private readonly describe: (detail: never) => AnyFunc;
  declare private readonly detail: unknown;
  declare private described: Prepared | undefined;
  declare private address: bigint | undefined;

  constructor(
    name: string,
    describe: (detail: never) => AnyFunc,
    routine: RawFunction,
    detail: unknown,
  ) {
    this.name = name;
    this.describe = describe;
    this.detail = detail;
    this.routine = routine;
    this.call = new LazyFunction(resolver, this).toFunction();
    byFunction.set(Object.defineProperty(this.call, "pointer", POINTER_PROPERTY), this);
  }

  /** Returns the object behind a translated function, or `undefined` for any other value. */
  static behind(fn: unknown): InlineFunction | undefined {
    return typeof fn === "function" ? byFunction.get(fn) : undefined;
  }

  get prepared(): Prepared {
    return this.described ??= prepare(this.describe(this.detail as never), undefined, hostTarget());
  }

  /** Returns the function with the options of `bind`. */
  bind({ async, errno }: { readonly async?: unknown; readonly errno?: unknown }): RawFunction {
    if (!async) return errno ? (...args) => withErrorCodes(() => this.call(...args)) : this.call;
    throw new TypeError(
      `${this.name} was translated to JavaScript, so it cannot run on another thread; ` +
        "bind the library function that it calls",
    );
  }

  /** An address at which C can call the function, for as long as the process runs. */
  get pointer(): bigint {
    if (this.address !== undefined) return this.address;
    const { given, target, signature: { parameters, result } } = this.prepared;
    if ([...parameters, ...result ? [result] : []].some(({ kind }) => kind !== "scalar")) {
      return this.address = newCallbackFor(target, given, this.call, {}, "library").pointer;
    }
    // The routine is called directly, so that a `const char *` keeps its address.
    const codeOf = (type: Passable): string => routineCode(type as Scalar, target);
    const signature = `${parameters.map(codeOf).join("")})${result ? codeOf(result) : "v"}`;
    return this.address = BigInt(routineAddress(this.routine, signature));
  }
}
