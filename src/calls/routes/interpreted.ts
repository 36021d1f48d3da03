/** Synchronous calls through the shim with no wrapper: the plan is followed anew for each call. */
import type { Piece, Placement } from "../../abi/plan.ts";
import type { Prepared } from "../../abi/prepare.ts";
import { WORD } from "../../abi/slots.ts";
import { failure, takeFailure } from "../../callbacks/failure.ts";
import { copyBytes } from "../../convert/bytes.ts";
import { decoderOf } from "../../convert/decode.ts";
import { encoderOf } from "../../convert/encode.ts";
import { argumentSide, resultSide, type Side } from "../../convert/frame_code.ts";
import { toObjectAddress } from "../../convert/pointer.ts";
import { within } from "../../convert/refusal.ts";
import { convertScalar } from "../../convert/scalar.ts";
import { type Scratch, scratch } from "../../convert/scratch.ts";
import { Frame } from "../../shim/frame.ts";
import type { Target } from "../../target.ts";
import { isFloat, type Passable, type Scalar } from "../../types/ctype.ts";
import { layoutOf } from "../../types/layout.ts";
import type { Callee } from "../callee.ts";
import { errorReader } from "../parts/errno.ts";
import { lastIntegerOffset } from "../parts/framed_code.ts";
import { callStubs } from "../parts/stubs.ts";
import { argumentRoot, argumentTypes, beforeCall } from "../parts/wrapper_code.ts";

const ARGUMENTS: Side = argumentSide("", { base: "", offset: Frame.stack });
const RESULTS: Side = resultSide("");

/** One call's frame. Each value is first made whole beside it, and then cut into its pieces. */
class OpenFrame {
  readonly offset: number;

  constructor(readonly memory: Scratch, readonly target: Target, stackBytes: number) {
    this.offset = memory.reserve(Frame.stack + stackBytes, 16);
  }

  roomFor(type: Passable): number {
    const { size, align } = layoutOf(type, this.target);
    return this.memory.reserve(Math.max(size, WORD), Math.max(align, 16));
  }

  #argumentAt(piece: Piece): number {
    return this.offset + ARGUMENTS(piece).offset;
  }

  putAddress({ pieces }: Placement, address: bigint): void {
    this.memory.view.setBigUint64(this.#argumentAt(pieces[0]), address, true);
  }

  addressIn({ pieces }: Placement): bigint {
    return this.memory.view.getBigUint64(this.#argumentAt(pieces[0]), true);
  }

  #putScalar(type: Scalar, { type: travels, pieces }: Placement, value: unknown): void {
    const { memory, memory: { view } } = this;
    const word = this.roomFor(type);
    if (!isFloat(type) || typeof value !== "number") {
      const converted = convertScalar(type, this.target, value, undefined, memory, 0);
      view.setBigUint64(word, BigInt(converted), true);
    } else if ((travels as Scalar).code === "f") view.setFloat32(word, value, true);
    else view.setFloat64(word, type.code === "f" ? Math.fround(value) : value, true);
    for (const piece of pieces) {
      // The kernel, and C that was declared with a wider type, read the whole register.
      const size = piece.place === "integer" && !isFloat(type) ? WORD : piece.size;
      copyBytes(view, this.#argumentAt(piece), view, word, size);
    }
  }

  put(type: Passable, placement: Placement, value: unknown): void {
    const { memory, memory: { view } } = this;
    if (type.kind === "scalar") return this.#putScalar(type, placement, value);
    if (type.kind === "class") {
      return this.putAddress(placement, toObjectAddress(type, value, memory));
    }
    const whole = this.roomFor(type);
    encoderOf(type, this.target)(view, whole, value, memory);
    if (placement.indirect) return this.putAddress(placement, memory.addressAt(whole));
    for (const piece of placement.pieces) {
      copyBytes(view, this.#argumentAt(piece), view, whole + piece.offset, piece.size);
    }
  }

  gatherResult({ pieces }: Placement, whole: number): void {
    const { view } = this.memory;
    for (const piece of pieces) {
      copyBytes(view, whole + piece.offset, view, this.offset + RESULTS(piece).offset, piece.size);
    }
  }

  aim({ plan }: Prepared, callee: bigint): void {
    const { offset, memory: { view } } = this;
    const syscall = plan.convention === "syscall";
    view.setBigUint64(offset + Frame.target, syscall ? callStubs().syscall : callee, true);
    view.setInt32(offset + Frame.stackBytes, plan.stackBytes, true);
    view.setInt32(offset + Frame.stackAlign, plan.stackAlign, true);
    const last = syscall ? callee : plan.vectorCount;
    if (last === undefined) return;
    view.setBigUint64(offset + lastIntegerOffset(this.target), BigInt(last), true);
  }
}

function putArguments(
  frame: OpenFrame,
  prepared: Prepared,
  label: string,
  args: readonly unknown[],
): void {
  const { parameters, result } = prepared.plan;
  const types = argumentTypes(prepared);
  // Aggregates go first: their getters could detach a buffer whose address was already taken.
  for (const scalars of [false, true]) {
    for (let index = 0; index < types.length; index++) {
      if ((types[index].kind === "scalar") !== scalars) continue;
      try {
        frame.put(types[index], parameters[index] ?? result, args[index]);
      } catch (error) {
        throw within(error, argumentRoot(label, index + 1));
      }
    }
  }
}

/** Makes room for the result, and gives a function that reads it after the call. */
function expectResult(frame: OpenFrame, { plan, signature: { result } }: Prepared): () => unknown {
  const placement = plan.result;
  if (!result || !placement) return () => undefined;
  if (result.kind === "class") return () => frame.addressIn(placement);
  const whole = frame.roomFor(result);
  if (placement.indirect) frame.putAddress(placement, frame.memory.addressAt(whole));
  return () => {
    if (!placement.indirect) frame.gatherResult(placement, whole);
    return decoderOf(result, frame.target)(frame.memory.view, whole);
  };
}

/** Does all that a compiled wrapper does. `args` has been counted. */
export function interpret(
  prepared: Prepared,
  label: string,
  { address, origin }: Callee,
  errno: boolean,
  args: readonly unknown[],
): unknown {
  const enter = errno ? callStubs().callWithErrors : callStubs().call;
  const memory = scratch();
  const { top, held: { length: held } } = memory;
  try {
    const frame = new OpenFrame(memory, prepared.target, prepared.plan.stackBytes);
    putArguments(frame, prepared, label, args);
    const readResult = expectResult(frame, prepared);
    frame.aim(prepared, address);
    beforeCall(origin);
    enter(frame.offset);
    const value = readResult();
    if (failure.pending) throw takeFailure();
    return errno ? errorReader()(value, memory.view, frame.offset) : value;
  } finally {
    memory.top = top;
    memory.held.length = held;
  }
}
