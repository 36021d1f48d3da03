/** C's pointer cast. */
import type { Word } from "../../runtimes/runtime.ts";
import { prepare } from "../abi/prepare.ts";
import { mismatch } from "../arguments.ts";
import { once } from "../caching.ts";
import { LiveCallback } from "../callbacks/callback.ts";
import { calleeOfFunction, isFunctionOfC } from "../calls/callee.ts";
import { converting } from "../convert/conversion_error.ts";
import {
  ADDRESS,
  addressOfBytes,
  asBytes,
  BACKING,
  BYTES,
  bytesBehind,
  type Contents,
  Handle,
  knownSize,
  POINTEE,
  toPointer,
} from "../convert/pointer.ts";
import { hostTarget } from "../host.ts";
import { labelled } from "../memory/show.ts";
import { INSPECT } from "../objects.ts";
import type {
  AnyFunc,
  CallbackFor,
  CFunction,
  ParametersOf,
  ResultOf,
} from "../signature/func_types.ts";
import { type FunctionType, isFunctionType } from "../signature/function_type.ts";
import type { CheckedType } from "../signature/infer.ts";
import type { Pointee, ValueOf } from "../signature/pointer_types.ts";
import { toPointee } from "../signature/registry.ts";
import { spell } from "../types/spell.ts";
import type { Callback, Pointer, PointerLike, PointsAt, RuntimePointer } from "../types/values.ts";
import { checkCount } from "./checks.ts";
import { CALLED_AS } from "./func.ts";

/** @internal The values that are only an address, and keep nothing alive. */
export type BareAddress = bigint | number | CallableFunction | RuntimePointer;

/** What `cast` returns for a `Value` and a type `T`. */
export type Cast<Value, T> = Value extends null ? null
  : [T] extends [AnyFunc] ? Value extends Callback ? CallbackFor<ParametersOf<T>, ResultOf<T>>
    : CFunction<ParametersOf<T>, ResultOf<T>>
  : Value extends BareAddress ? Pointer<ValueOf<T>>
  : PointsAt<ValueOf<T>>;

/** A handle or buffer under another type. It is valid for exactly as long as the original is. */
interface CastHandle extends Handle {
  readonly [BACKING]: Handle | Uint8Array;
  readonly [POINTEE]: Contents;
}

/** A constructor with a prototype of its own, since `Handle`'s would store a fixed address. */
const castHandleClass = once(() => {
  function CastHandle(this: object, backing: object, contents: Contents): void {
    const self = this as Record<symbol, object>;
    self[BACKING] = backing;
    self[POINTEE] = contents;
  }
  const methods: ThisType<CastHandle> & object = {
    get [ADDRESS](): Word | undefined {
      const backing = this[BACKING];
      if (backing instanceof Handle) return backing[ADDRESS];
      // A buffer that was detached or has shrunk is shorter than it was.
      return backing.length < this[POINTEE].size! ? undefined : addressOfBytes(backing);
    },
    [BYTES](): Uint8Array | undefined {
      return bytesBehind(this[BACKING]);
    },
    [INSPECT](): unknown {
      return labelled("Cast", { type: spell(this[POINTEE].type), of: this[BACKING] });
    },
  };
  CastHandle.prototype = Object.setPrototypeOf(methods, Handle.prototype);
  return CastHandle as unknown as new (backing: object, contents: Contents) => CastHandle;
});

/** Returns the same callback under another signature. Disposing either one frees both. */
function castCallback(callback: LiveCallback, type: FunctionType): LiveCallback {
  // The methods use private fields, so they must run on the original.
  return Object.assign(Object.create(callback), {
    [BACKING]: callback,
    [CALLED_AS]: prepare(type, [], hostTarget()),
    ref(): unknown {
      callback.ref();
      return this;
    },
    unref(): unknown {
      callback.unref();
      return this;
    },
    [Symbol.dispose]: (): void => callback[Symbol.dispose](),
  });
}

function bareAddress(value: unknown): bigint {
  if (typeof value !== "function") return BigInt(toPointer(value));
  if (isFunctionOfC(value)) return calleeOfFunction(value).address;
  const { pointer } = value as { pointer?: unknown };
  if (typeof pointer === "bigint") return pointer;
  throw new TypeError(
    "value: a JS function has no address; cast what newCallback() returns",
  );
}

/** The last type that was checked and is no `func`. Casting an address to it again does nothing. */
let lastDataType: unknown;

/**
 * Casts a pointer to a pointer to `type`, with no check, as `(type *)value` does in C. An address
 * or `null` is returned as it is. For a `Ref`, overlay, buffer or owned pointer, it returns an
 * argument that keeps the original alive. With a `func` type it casts a `Callback`, a bound C
 * function or an address. Throws a `TypeError` for anything else, including a plain JS function.
 *
 * ```ts
 * import { bind, cast, find, func, load, pointerTo } from "tsdc";
 *
 * const frexp = bind(find(load("m"), "frexp"), func(["d", pointerTo("i")], "d"));
 * const exponent = new Uint32Array(1);
 * frexp(8, cast(exponent, "i")); // => 0.5
 * exponent[0]; // => 4
 * ```
 */
export function cast<Value extends PointerLike | CallableFunction, const T extends Pointee>(
  value: Value,
  type: CheckedType<T>,
): Cast<Value, T>;
export function cast(value: unknown, spec: unknown): unknown {
  if (arguments.length > 2) checkCount("cast", arguments, 2);
  const isChecked = spec === lastDataType && spec !== undefined;
  if (isChecked && typeof value === "bigint" && BigInt.asUintN(64, value) === value) return value;
  return castAnything(value, spec);
}

function castAnything(value: unknown, spec: unknown): unknown {
  const type = toPointee("type", spec);
  if (!isFunctionType(type)) lastDataType = spec;
  if (value === null) return null;
  const backing = value instanceof Handle ? value : converting("value", () => asBytes(value));
  if (!backing) {
    const address = converting("value", () => bareAddress(value));
    return isFunctionType(type) ? type.conversion!.fromC!(address as never) : address;
  }
  if (!isFunctionType(type)) {
    return new (castHandleClass())(backing, { type, size: knownSize(backing) });
  }
  if (value instanceof LiveCallback) return castCallback(value, type);
  throw new TypeError(mismatch("value", "a Callback or the address of a function", value));
}
