/** The interpreter: it makes a call through the shim by walking the frame's layout each time. */
import type { Prepared } from "../../abi/prepare.ts";
import { callStatus, errorOfCall } from "../../callbacks/status.ts";
import { copyBytes } from "../../convert/bytes.ts";
import { checkContract, couldFree, giveUp, lengthForCopy } from "../../convert/contract.ts";
import { within } from "../../convert/conversion_error.ts";
import { decoderOf } from "../../convert/decode.ts";
import { encoderOf } from "../../convert/encode.ts";
import type { ArgumentLocation, BytesLocation, ScalarLocation } from "../../convert/locations.ts";
import { bufferSize, checkSizeKept } from "../../convert/pointer.ts";
import { convertScalar } from "../../convert/scalar.ts";
import { scratch } from "../../convert/scratch.ts";
import { requireCodeGeneration } from "../../convert/source.ts";
import { Frame } from "../../shim/frame.ts";
import type { Target } from "../../target.ts";
import { cachedByType } from "../../caching.ts";
import { contractOf } from "../../types/contract.ts";
import { abandon } from "../../types/conversion.ts";
import { type CType, isFloat, type Scalar } from "../../types/ctype.ts";
import type { Callee } from "../callee.ts";
import { errorReader, type FrameLayout, frameLayoutOf } from "../frame_layout.ts";
import { callStubs, stubFor, wasLeftEarly } from "../stubs.ts";
import { argumentRoot, argumentsRoot, beforeCall } from "../wrapper_code.ts";

const layoutOf = cachedByType((prepared: Prepared): FrameLayout => {
  // Decoding the result generates code, and by then it would be too late to fail.
  requireCodeGeneration();
  return frameLayoutOf(prepared);
});

/** Returns the argument that holds the length of a counted parameter or result. */
function siblingOf(type: CType, args: readonly unknown[]): unknown {
  const index = contractOf(type)?.count?.parameter;
  return index === undefined ? undefined : args[index];
}

/** Returns the arguments after their types' conversions. */
function putArguments(
  { signature, target }: Prepared,
  { args: locations }: FrameLayout,
  f: number,
  label: string,
  args: readonly unknown[],
): unknown[] {
  const values = [...args];
  const sizes: number[] = [];
  let index = 0;
  try {
    // Getters and conversions run before any argument's address is taken, since they could detach
    // it.
    for (; index < locations.length; index++) {
      const location = locations[index];
      const toC = location.type.conversion?.toC;
      if (location.kind === "bytes") putBytes(location, target, f, args[index]);
      else if (toC) {
        const length = lengthForCopy(location.type, siblingOf(location.type, args));
        values[index] = toC(args[index], scratch(), 0, length);
        sizes[index] = bufferSize(values[index]);
      }
    }
    for (index = 0; index < locations.length; index++) {
      const location = locations[index];
      if (sizes[index]) checkSizeKept(values[index], sizes[index]);
      if (location.kind === "scalar") putScalar(location, target, f, values[index]);
    }
    for (index = 0; index < locations.length; index++) {
      const { type } = locations[index];
      if (contractOf(type)) {
        checkContract(type as Scalar, args[index], values[index], siblingOf(type, args));
      }
    }
    return values;
  } catch (error) {
    throw within(error, argumentRoot(label, index + 1, signature.names?.[index]));
  }
}

/** Does all that a compiled wrapper does. The caller has checked the number of `args`. */
export function interpret(
  prepared: Prepared,
  label: string,
  { address, origin, unwind }: Callee,
  errno: boolean,
  args: readonly unknown[],
): unknown {
  const { target } = prepared;
  const layout = layoutOf(prepared, target);
  const { result } = layout;
  const enter = stubFor(layout, errno, unwind);
  const memory = scratch();
  const { top, view, held: { length: held } } = memory;
  try {
    const f = memory.reserve(layout.size, layout.align);
    memory.hold(args);
    const values = putArguments(prepared, layout, f, label, args);
    try {
      memory.recheck(held);
    } catch (error) {
      throw within(error, argumentsRoot(label));
    }
    if (result?.kind === "bytes") putAddress(result, f);
    view.setBigUint64(f + layout.callee, address, true);
    view.setInt32(f + Frame.extras, layout.extras, true);
    for (const [offset, constant] of layout.constants) {
      if (typeof constant === "bigint") view.setBigUint64(f + offset, constant, true);
      else view.setInt32(f + offset, constant, true);
    }
    const mark = beforeCall(origin);
    const { parameters } = prepared.signature;
    for (let index = 0; index < parameters.length; index++) {
      if (contractOf(parameters[index])?.consumed) giveUp(values[index]);
    }
    if (values.length === 1 && couldFree(parameters)) giveUp(values[0], address);
    enter(callStubs().base + f, ...callStubs().more);
    if (callStatus[0] !== mark) {
      const error = errorOfCall(mark);
      try {
        // The result is read even though the call throws, since that is how an owned one gets
        // freed.
        if (result?.type.conversion && !(unwind && wasLeftEarly(f))) {
          abandon(readLocation(result, target, f, args));
        }
      } catch {
        // The callback's error came first.
      }
      throw error;
    }
    const value = result && readLocation(result, target, f, args);
    return errno ? errorReader()(value, view, f) : value;
  } finally {
    memory.restore(top, held);
  }
}

const word = new DataView(new ArrayBuffer(8));

/** Stores a scalar whose type's conversion has already been applied. */
function putScalar(location: ScalarLocation, target: Target, f: number, value: unknown): void {
  const memory = scratch();
  const { type, promotedFloat, stores } = location;
  if (!isFloat(type) || typeof value !== "number") {
    word.setBigUint64(0, BigInt(convertScalar(type, target, value, undefined, memory, 0)), true);
  } else if (type.code === "d") word.setFloat64(0, value, true);
  else if (promotedFloat) word.setFloat64(0, Math.fround(value), true);
  else word.setFloat32(0, value, true);
  for (const { at, size } of stores) copyBytes(memory.view, f + at.offset, word, 0, size);
}

function putAddress({ whole, address }: BytesLocation, f: number): void {
  const memory = scratch();
  if (address) {
    memory.view.setBigUint64(f + address.offset, memory.addressAt(f + whole.offset), true);
  }
}

function putBytes(location: BytesLocation, target: Target, f: number, value: unknown): void {
  const memory = scratch();
  const whole = f + location.whole.offset;
  encoderOf(location.type, target)(memory.view, whole, value, memory);
  for (const { at, offset, size } of location.moves) {
    copyBytes(memory.view, f + at.offset, memory.view, whole + offset, size);
  }
  putAddress(location, f);
}

function readLocation(
  location: ArgumentLocation,
  target: Target,
  f: number,
  args: readonly unknown[],
): unknown {
  const { view } = scratch();
  const decode = decoderOf(location.type, target);
  if (location.kind === "scalar") {
    return decode(view, f + location.stores[0].at.offset, siblingOf(location.type, args) as number);
  }
  const whole = f + location.whole.offset;
  for (const { at, offset, size } of location.moves) {
    copyBytes(view, whole + offset, view, f + at.offset, size);
  }
  return decode(view, whole);
}
