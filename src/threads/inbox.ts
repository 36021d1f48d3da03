/** The JS thread's side of the inbox, where other threads leave requests for it. */
import { ffi } from "../host.ts";
import { Dispatcher, Request, RequestKind } from "../shim/dispatcher_layout.ts";
import type { DispatcherRoutine } from "../shim/dispatcher_routines.ts";
import { reportUncaught, startTimer } from "./timers.ts";

/** The fields of a native `Request`, and its address. */
export interface RequestCopy {
  readonly address: bigint;
  readonly next: bigint;
  readonly frame: bigint;
  readonly thread: bigint;
  readonly job: number;
}

/** A handler must call `Inbox.answer` exactly once for each request that it is given. */
export const handlers: Partial<Record<"job" | keyof typeof RequestKind, Handler>> = {};

type Handler = (request: RequestCopy) => void;

const KINDS = new Map<number, keyof typeof RequestKind>(
  Object.entries(RequestKind).map(([name, kind]) => [kind, name as never]),
);

type Routine = (unused: number) => void;

export class Inbox {
  readonly #memory: DataView;
  readonly #signal: Routine;
  readonly #take: Routine;
  readonly #read: Routine;
  readonly #holdStack: Routine;
  readonly #releaseStack: Routine;
  readonly #answer: Routine;
  readonly #tasks: (() => void)[] = [];

  constructor(
    memory: DataView,
    routines: Readonly<Record<DispatcherRoutine, bigint>>,
    wakes: boolean,
  ) {
    const { entry } = ffi();
    this.#memory = memory;
    this.#signal = wakes ? entry(routines.signal) : () => startTimer(() => this.drain());
    this.#take = entry(routines.takeInbox);
    this.#read = entry(routines.read);
    this.#holdStack = entry(routines.holdStack);
    this.#releaseStack = entry(routines.releaseStack);
    this.#answer = entry(routines.answer);
  }

  #run(routine: Routine, operand: bigint): bigint {
    this.#memory.setBigUint64(Dispatcher.operand, operand, true);
    routine(0);
    return this.#memory.getBigUint64(Dispatcher.operand, true);
  }

  read(address: bigint): RequestCopy {
    const memory = this.#memory;
    this.#run(this.#read, address);
    return {
      address,
      next: memory.getBigUint64(Dispatcher.staging + Request.next, true),
      frame: memory.getBigUint64(Dispatcher.staging + Request.frame, true),
      thread: memory.getBigUint64(Dispatcher.staging + Request.thread, true),
      job: memory.getFloat64(Dispatcher.staging + Request.job, true),
    };
  }

  /** Runs `use` unless the request's thread was cancelled, and delays cancellation meanwhile. */
  withStackOf<T>({ address }: RequestCopy, use: () => T): T | undefined {
    const present = this.#run(this.#holdStack, address) !== 0n;
    try {
      return present ? use() : undefined;
    } finally {
      this.#releaseStack(0);
    }
  }

  /** Resumes the thread that waits for this request. The request is freed. */
  answer({ address }: RequestCopy): void {
    this.#run(this.#answer, address);
  }

  /** Runs `task` in a later turn of the event loop, without a timer that a test could fake. */
  later(task: () => void): void {
    if (this.#tasks.push(task) === 1) this.#signal(0);
  }

  drain(): void {
    const requests: RequestCopy[] = [];
    for (let next = this.#run(this.#take, 0n); next !== 0n; next = requests.at(-1)!.next) {
      requests.push(this.read(next));
    }
    for (const request of requests.reverse()) {
      attempt(handlers[KINDS.get(request.job) ?? "job"]!, request);
    }
    for (const task of this.#tasks.splice(0)) attempt(task, undefined);
  }
}

/** Reports an error as uncaught, so that the threads behind this one are still answered. */
function attempt<T>(action: (argument: T) => void, argument: T): void {
  try {
    action(argument);
  } catch (error) {
    reportUncaught(error);
  }
}
