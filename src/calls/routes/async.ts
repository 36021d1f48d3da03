/** Calls on a pool thread. Their frames and strings live in C's heap, which outlasts a Worker. */
import type { RawFunction, Word } from "../../../runtimes/runtime.ts";
import type { Prepared } from "../../abi/prepare.ts";
import type { Keeper } from "../../convert/keeper.ts";
import { asBytes } from "../../convert/pointer.ts";
import { Refusal } from "../../convert/refusal.ts";
import { scratch } from "../../convert/scratch.ts";
import { encodeUtf8 } from "../../convert/text.ts";
import { ffi } from "../../host.ts";
import { keepReachable } from "../../keep_reachable.ts";
import { libc } from "../../os/c_functions.ts";
import { Frame } from "../../shim/frame.ts";
import { submit } from "../../threads/pool.ts";
import { containsScalar } from "../../types/compare.ts";
import type { CallInFlight } from "../in_flight.ts";
import type { Origin } from "../origin.ts";
import { FramedCode } from "../parts/framed_code.ts";
import { WrapperCode } from "../parts/wrapper_code.ts";

/** What all calls of one async function share. */
interface AsyncFunction {
  readonly origin: Origin | undefined;
  readonly size: number;
  readonly align: number;
  /** Reads the result from a frame in the scratch memory. */
  readResult: (frame: number) => unknown;
}

class AsyncCall implements CallInFlight, Keeper {
  readonly frame: bigint;
  readonly origin: Origin | undefined;
  readonly afterwards: (() => void)[] = [];
  readonly #function: AsyncFunction;
  readonly #allocations: bigint[] = [];
  readonly #held: object[] = [];
  #outcome: { error: unknown } | { value: unknown } | undefined;
  #resolve!: (value: unknown) => void;
  #reject!: (error: unknown) => void;

  constructor(fn: AsyncFunction) {
    this.#function = fn;
    this.origin = fn.origin;
    const mask = BigInt(fn.align - 1);
    this.frame = this.#allocate(fn.size + fn.align) + mask & ~mask;
  }

  #allocate(size: number): bigint {
    const address: bigint = libc.malloc(BigInt(size));
    if (address === 0n) throw new RangeError(`out of memory: cannot allocate ${size} bytes`);
    this.#allocations.push(address);
    return address;
  }

  string(text: string): Word {
    const bytes = encodeUtf8(text);
    const address = this.#allocate(bytes.length);
    libc.memmove(address, ffi().addressOf(bytes), BigInt(bytes.length));
    keepReachable(bytes);
    return address;
  }

  hold(owner: object): void {
    const buffer = asBytes(owner)?.buffer as
      | { resizable?: boolean; growable?: boolean }
      | undefined;
    if (buffer?.resizable || buffer?.growable) {
      throw new Refusal(
        TypeError,
        "expected a buffer of fixed size, got a resizable one, which could change under an async call",
      );
    }
    this.#held.push(owner);
  }

  start(filled: number): Promise<unknown> {
    submit(this, filled, this.#function.size);
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  release(): void {
    for (const address of this.#allocations) libc.free(address);
  }

  holds(owner: unknown): boolean {
    return this.#held.includes(owner as object);
  }

  fail(error: unknown): void {
    this.#outcome ??= { error };
  }

  readResult(): void {
    const memory = scratch();
    const { top } = memory;
    const { size, readResult } = this.#function;
    try {
      this.#outcome ??= { value: readResult(memory.pushCopy(this.frame, size)) };
    } catch (error) {
      this.fail(error);
    }
    memory.top = top;
  }

  finish(): void {
    this.readResult();
    const outcome = this.#outcome!;
    if ("error" in outcome) this.#reject(outcome.error);
    else this.#resolve(outcome.value);
    this.release();
  }
}

export function compileAsync(
  prepared: Prepared,
  label: string,
  callee: bigint,
  origin: Origin | undefined,
  errno: boolean,
): RawFunction {
  const code = new WrapperCode(prepared, label);
  const { source } = code;
  const framed = new FramedCode(code, true);
  const [takeResult, value] = framed.result(errno);
  const reserve = framed.reserve();
  const { size, align } = framed.frame;
  const readResult = source.compile<RawFunction>("f", `${takeResult}return ${value}`);
  const fn: AsyncFunction = { origin, size, align, readResult };
  const memory = source.use(scratch());
  const { result } = prepared.signature;
  // A frame that is not yet answered has its thread wait until the result is read.
  const answered = `m.setInt32(f+${Frame.answered},${
    result && containsScalar(result, "Z") ? 0 : 1
  },true);`;
  return source.compile(
    code.names.join(),
    `const top=${memory}.top;let k;try{${code.checkCount()}${reserve}` +
      `k=new ${source.use(AsyncCall)}(${source.use(fn)});const home=k.frame;` +
      `${framed.fill}${answered}${framed.header(`${callee}n`)}${
        code.guard(origin && source.use(origin))
      }return k.start(f)` +
      `}catch(e){k?.release();return Promise.reject(e)}finally{${memory}.top=top}`,
  );
}
