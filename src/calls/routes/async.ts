/** Calls on a pool thread. Their frames and strings live in C's heap, which outlasts a Worker. */
import type { RawFunction } from "../../../runtimes/runtime.ts";
import type { Prepared } from "../../abi/prepare.ts";
import { HeapKeeper } from "../../convert/heap_keeper.ts";
import { scratch } from "../../convert/scratch.ts";
import { Frame } from "../../shim/frame.ts";
import { submit } from "../../threads/pool.ts";
import { readsBeyondItself } from "../../types/compare.ts";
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

class AsyncCall extends HeapKeeper implements CallInFlight {
  readonly frame: bigint;
  readonly origin: Origin | undefined;
  readonly afterwards: (() => void)[] = [];
  readonly #function: AsyncFunction;
  #outcome: { error: unknown } | { value: unknown } | undefined;
  #resultRead = false;
  #resolve!: (value: unknown) => void;
  #reject!: (error: unknown) => void;

  constructor(fn: AsyncFunction) {
    super();
    this.#function = fn;
    this.origin = fn.origin;
    this.frame = this.allocate(fn.size, fn.align);
  }

  start(filled: number): Promise<unknown> {
    submit(this, filled, this.#function.size);
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  fail(error: unknown): void {
    this.#outcome ??= { error };
  }

  readResult(): void {
    if (this.#resultRead) return;
    this.#resultRead = true;
    const memory = scratch();
    const { top } = memory;
    const { size, readResult } = this.#function;
    try {
      // Read even if a callback has failed, since that is what frees a result that the caller owns.
      const value = readResult(memory.pushCopy(this.frame, size));
      this.#outcome ??= { value };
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
    result && readsBeyondItself(result) ? 0 : 1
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
