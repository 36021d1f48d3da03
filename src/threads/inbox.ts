/** The JS thread's side of the envelopes that native threads leave for it. */
import { ffi } from "../host.ts";
import { Envelope, Hub } from "../shim/hub_layout.ts";
import type { HubRoutine } from "../shim/hub_routines.ts";
import { reportUncaught } from "./uncaught.ts";

/** A copy of an envelope. */
export interface Letter {
  readonly envelope: bigint;
  readonly next: bigint;
  readonly frame: bigint;
  readonly thread: bigint;
  readonly job: number;
}

/** Whoever is given a letter must see that it is answered, once. */
export const readers: {
  job?: (letter: Letter) => void;
  callback?: (letter: Letter) => void;
} = {};

type Routine = (unused: number) => void;

export class Inbox {
  readonly #memory: DataView;
  readonly #ring: Routine;
  readonly #take: Routine;
  readonly #read: Routine;
  readonly #holdStack: Routine;
  readonly #releaseStack: Routine;
  readonly #answer: Routine;
  readonly #chores: (() => void)[] = [];

  constructor(memory: DataView, routines: Readonly<Record<HubRoutine, bigint>>) {
    const { entry } = ffi();
    this.#memory = memory;
    this.#ring = entry(routines.ring);
    this.#take = entry(routines.takeInbox);
    this.#read = entry(routines.read);
    this.#holdStack = entry(routines.holdStack);
    this.#releaseStack = entry(routines.releaseStack);
    this.#answer = entry(routines.answer);
  }

  #run(routine: Routine, subject: bigint): bigint {
    this.#memory.setBigUint64(Hub.subject, subject, true);
    routine(0);
    return this.#memory.getBigUint64(Hub.subject, true);
  }

  read(envelope: bigint): Letter {
    const memory = this.#memory;
    this.#run(this.#read, envelope);
    return {
      envelope,
      next: memory.getBigUint64(Hub.desk + Envelope.next, true),
      frame: memory.getBigUint64(Hub.desk + Envelope.frame, true),
      thread: memory.getBigUint64(Hub.desk + Envelope.thread, true),
      job: memory.getFloat64(Hub.desk + Envelope.job, true),
    };
  }

  /** Runs `use` unless the letter's thread was cancelled, and keeps its stack in place meanwhile. */
  withStackOf<T>({ envelope }: Letter, use: () => T): T | undefined {
    const present = this.#run(this.#holdStack, envelope) !== 0n;
    try {
      return present ? use() : undefined;
    } finally {
      this.#releaseStack(0);
    }
  }

  /** Lets the letter's thread go on. The envelope is gone afterwards. */
  answer({ envelope }: Letter): void {
    this.#run(this.#answer, envelope);
  }

  /** Runs `chore` from the event loop, if that goes on. No timer is involved. */
  later(chore: () => void): void {
    if (this.#chores.push(chore) === 1) this.#ring(0);
  }

  empty(): void {
    const letters: Letter[] = [];
    for (let next = this.#run(this.#take, 0n); next !== 0n; next = letters.at(-1)!.next) {
      letters.push(this.read(next));
    }
    for (const letter of letters.reverse()) {
      attempt(letter.job === 0 ? readers.callback! : readers.job!, letter);
    }
    for (const chore of this.#chores.splice(0)) attempt(chore, undefined);
  }
}

/** One error must not strand the threads behind it. */
function attempt<T>(action: (argument: T) => void, argument: T): void {
  try {
    action(argument);
  } catch (error) {
    reportUncaught(error);
  }
}
