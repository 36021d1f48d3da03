/** `wait: false` callbacks, whose calls from other threads are copied and queued. */
import { builtinModule } from "../../runtimes/builtins.ts";
import type { RawFunction } from "../../runtimes/runtime.ts";
import type { Placement } from "../abi/plan.ts";
import type { Prepared } from "../abi/prepare.ts";
import { once } from "../caching.ts";
import { argumentFinder } from "../convert/locations.ts";
import { system } from "../os/current.ts";
import { CALLBACK_FRAME_DEPTH } from "../shim/frame.ts";
import {
  type CopyPlan,
  emitQueuedCall,
  type LengthField,
  type StringCopy,
} from "../shim/queued_call.ts";
import type { Target } from "../target.ts";
import {
  dispatcher,
  keepProcessAlive,
  letProcessExit,
  requireWakeup,
} from "../threads/dispatcher.ts";
import { type BitField, type CType, isSigned, type Scalar } from "../types/ctype.ts";
import { layoutOf } from "../types/layout.ts";
import { TailCall } from "./slot.ts";
import { ThunkSupply } from "./thunks.ts";

/** Each string takes a few hundred bytes of machine code. */
const MOST_STRINGS = 256;

function refuse(problem: string): never {
  throw new TypeError(`a callback with wait: false ${problem}`);
}

interface FoundString {
  readonly type: Scalar;
  /** Its offset in the argument. */
  readonly offset: number;
}

function* stringsIn(type: CType | BitField, offset: number, target: Target): Iterable<FoundString> {
  if (type.kind === "scalar") {
    if (type.isVaList) refuse("cannot take a va_list, which is on the calling thread's stack");
    if (type.code === "Z" || type.codec) yield { type, offset };
  } else if (type.kind === "array") {
    const { size } = layoutOf(type.element, target);
    for (let index = 0; index < type.length; index++) {
      yield* stringsIn(type.element, offset + index * size, target);
    }
  } else if (type.kind === "struct" || type.kind === "union") {
    for (const member of layoutOf(type, target).members) {
      for (const found of stringsIn(member.type, offset + member.offset, target)) {
        if (type.kind === "union") refuse('cannot copy a string in a union; declare it as "p"');
        yield found;
      }
    }
  } else if (type.kind === "class") refuse("cannot copy a C++ object");
}

function copyPlanOf({ signature, plan, target }: Prepared): CopyPlan {
  const { parameters, result, open } = signature;
  if (result) refuse("must return void, since its caller does not wait for a result");
  if (open) refuse('cannot take "...", which is on the calling thread\'s stack');
  const stackStart = CALLBACK_FRAME_DEPTH[target.cpu];
  const find = argumentFinder("", { base: "", offset: stackStart });

  /** Returns where a byte of an argument lies: in the frame, or in the value if that is indirect. */
  function locate({ indirect, pieces }: Placement, byte: number): number {
    if (indirect) return byte;
    const piece = pieces.find(({ offset, size }) => byte >= offset && byte < offset + size)!;
    return find(piece).offset + byte - piece.offset;
  }

  function lengthOf({ type, offset }: FoundString, placement: Placement): LengthField | undefined {
    const { count, stopAtNul = false, terminatedIfZero = false } = type.contract ?? {};
    if (!count) return undefined;
    const integer = count.member?.type ?? parameters[count.parameter!];
    if (integer.kind !== "scalar" || integer.pointee) {
      refuse("cannot copy a string whose length is a bit-field or behind a pointer");
    }
    const { size: bytes } = layoutOf(integer, target);
    const at = count.member
      ? locate(placement, offset + count.member.offset)
      : locate(plan.parameters[count.parameter!], 0);
    // `(size_t) -1` is the unsigned spelling of a negative length.
    return {
      offset: at,
      bytes,
      signed: isSigned(integer) || bytes === 8,
      stopAtNul,
      terminatedIfZero,
    };
  }

  const copies = plan.parameters.map((placement, index) => ({
    placement,
    strings: Array.from(stringsIn(parameters[index], 0, target), (found): StringCopy => ({
      offset: locate(placement, found.offset),
      unitBytes: found.type.codec?.unitBytes ?? 1,
      length: lengthOf(found, placement),
    })),
  }));
  if (copies.flatMap(({ strings }) => strings).length > MOST_STRINGS) {
    refuse(`cannot copy more than ${MOST_STRINGS} strings`);
  }
  return {
    stackStart,
    size: stackStart + plan.stackBytes,
    strings: copies.flatMap(({ placement, strings }) => placement.indirect ? [] : strings),
    values: copies.filter(({ placement }) => placement.indirect).map(({ placement, strings }) => ({
      offset: find(placement.pieces[0]).offset,
      size: layoutOf(placement.type, target).size,
      strings,
    })),
  };
}

const setUp = once(() => {
  requireWakeup();
  // The wakeup does not keep the process alive, so calls that are still queued would be lost.
  builtinModule<{ on(event: string, listener: () => void): void }>("node:process")
    .on("beforeExit", () => dispatcher().inbox.drain());
  const { loader: { cFunction }, pages } = system();
  const [memcpy, memcmp, strlen] = ["memcpy", "memcmp", "strlen"].map((name) => cFunction(name));
  return { memcpy, memcmp, strlen, zeros: pages.readOnlyZeros() };
});

/** Signatures that copy alike share their machine code, which is never freed. */
const supplies = new Map<string, ThunkSupply>();

/** Returns the thunks that queue calls with this signature, or throws `TypeError` if none can. */
export function queuedThunks(prepared: Prepared): ThunkSupply {
  const plan = copyPlanOf(prepared);
  const key = JSON.stringify(plan);
  const functions = setUp();
  if (!supplies.has(key)) {
    supplies.set(
      key,
      new ThunkSupply({ queue: (code, done) => emitQueuedCall(code, plan, functions, done) }),
    );
  }
  return supplies.get(key)!;
}

export function withoutTailCalls(fn: RawFunction): RawFunction {
  return (...args) => {
    const result = fn(...args);
    return result instanceof TailCall ? refuse("cannot make a tail call") : result;
  };
}

/** Runs `action` once every call that is queued now has been delivered. */
export function afterQueuedCalls(action: () => void): void {
  const { inbox } = dispatcher();
  keepProcessAlive();
  // During a drain, the first task runs at its end, before the newer calls have been taken.
  inbox.later(() =>
    inbox.later(() => {
      letProcessExit();
      action();
    })
  );
}
