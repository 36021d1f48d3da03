/** Installs the shim's call stubs, and binds them through the runtime's FFI. */
import { once } from "../caching.ts";
import { unwindingFrames, unwindingRoutines } from "../callbacks/unwinding.ts";
import { scratch } from "../convert/scratch.ts";
import { UnsupportedError } from "../errors.ts";
import { ffi } from "../host.ts";
import { system } from "../os/current.ts";
import { type CallStub, emitCallStubs } from "../shim/call_stubs.ts";
import { Frame, Unwinding } from "../shim/frame.ts";
import { install, shimSymbol } from "../shim/install.ts";
import { jumpStub, stubLibrary } from "../shim/stub_library.ts";

/** Makes the call in a frame. Its argument is `CallStubs.base` plus the frame's scratch offset. */
export type Stub = (frame: number, ...more: number[]) => void;

interface CallStubs {
  readonly addresses: Readonly<Record<CallStub, bigint>>;
  readonly base: number;
  /** What follows that argument: on Bun, the scratch memory's address. */
  readonly more: readonly number[];
  /** It does not read `Frame.extras`. */
  readonly plainCall: Stub;
  readonly call: Stub;
  readonly callWithErrors: Stub;
}

function bindStubs(
  addresses: CallStubs["addresses"],
  base: number,
  bind: (name: CallStub) => Stub,
  ...more: number[]
): CallStubs {
  const [plainCall, call, callWithErrors] = (["plainCall", "call", "callWithErrors"] as const)
    .map(bind);
  return { addresses, base, more, plainCall, call, callWithErrors };
}

function stubsInLibrary(): CallStubs | undefined {
  const library = stubLibrary();
  if (!library) return undefined;
  const { addresses, path } = library;
  const [base, shape] = [Number(scratch().address), ffi().numberWords ? "ip)v" : "d)v"];
  const bind = (name: CallStub): Stub => ffi().open({ path, name: shimSymbol(name) }, shape).call;
  try {
    return shape === "d)v" ? bindStubs(addresses, base, bind) : bindStubs(addresses, 0, bind, base);
  } catch {
    return undefined; // The runtime's permissions may forbid opening the library.
  }
}

function stubsInPages(): CallStubs {
  const { entryCell } = ffi();
  const cell = entryCell && BigInt(ffi().addressOf(entryCell));
  const byOffset = { base: scratch().address, cell };
  const addresses = install((m) => emitCallStubs(m, system().errorState(), byOffset));
  return bindStubs(addresses, 0, (name) => ffi().entry(addresses[name]));
}

export const callStubs: () => CallStubs = once(() => stubsInLibrary() ?? stubsInPages());

/** Binds a stub that reads its frame's offset from `unwindingFrames`. */
function bindUnwinding(address: bigint): Stub {
  const { base } = callStubs();
  const jump = jumpStub(")v");
  if (jump) {
    // A frame of its own spares it writing the target for each call.
    const words = new BigUint64Array(new ArrayBuffer(Frame.integerResults));
    const own = { words, address: Number(ffi().addressOf(words)) };
    words[Frame.target / 8] = address;
    return (frame) => {
      unwindingFrames[0] = frame - base;
      jump(own.address);
    };
  }
  const enter = ffi().entry(address);
  return (frame) => {
    unwindingFrames[0] = frame - base;
    enter(0);
  };
}

const unwindingStub = once(() => bindUnwinding(unwindingRoutines().unwindingCall));
const unwindingStubWithErrors = once(() =>
  bindUnwinding(unwindingRoutines().unwindingCallWithErrors)
);

/** Returns the stub that does no more than the call needs. */
export function stubFor(
  { extras }: { readonly extras: number },
  errno: boolean,
  unwind = false,
): Stub {
  if (unwind) return errno ? unwindingStubWithErrors() : unwindingStub();
  return callStubs()[errno ? "callWithErrors" : extras === 0 ? "plainCall" : "call"];
}

/** Whether C left the unwinding call in this frame early, so that the frame holds no result. */
export function wasLeftEarly(frame: number): boolean {
  return scratch().view.getBigUint64(frame + Unwinding.thrown, true) !== 0n;
}

/** False where the system refuses executable memory. The runtime's own FFI may still work then. */
export const shimWorks: () => boolean = once(() => {
  try {
    callStubs();
    return true;
  } catch (error) {
    if (error instanceof UnsupportedError) return false;
    throw error;
  }
});
