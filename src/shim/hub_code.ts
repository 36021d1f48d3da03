import type { NativeCall } from "../../runtimes/runtime.ts";
import type { Threads } from "../os/threads.ts";
import type { Label } from "./code_buffer.ts";
import { Envelope, Hub, NEXT_CONDITION } from "./hub_layout.ts";
import type { Machine, Operand, Register } from "./machine.ts";

export interface HubParts {
  readonly address: bigint;
  readonly threads: Threads;
  /** Has the JS thread look at the inbox. */
  readonly ring: NativeCall;
  /** How often a thread looks for what it awaits before it sleeps. */
  readonly spins: number;
}

const WAIT_FOR_EVER = 0xffff_ffffn;

/** The steps that the hub's routines share. `hub` holds the hub, and `saved` an envelope. */
export class HubCode {
  readonly m: Machine;
  readonly parts: HubParts;

  constructor(m: Machine, parts: HubParts) {
    this.m = m;
    this.parts = parts;
  }

  /** A routine's body, with `hub` set. */
  withHub(body: () => void): () => void {
    return () => {
      this.m.set("hub", this.parts.address);
      body();
    };
  }

  lock(lock: number = Hub.lock): void {
    this.m.call(this.parts.threads.lock, ["hub", lock]);
  }

  unlock(lock: number = Hub.lock): void {
    this.m.call(this.parts.threads.unlock, ["hub", lock]);
  }

  wait(condition: Operand): void {
    const { threads, address } = this.parts;
    this.m.call(threads.wait, condition, address + BigInt(Hub.lock), WAIT_FOR_EVER, 0n);
  }

  /** Jumps on the value of a field. */
  jumpIf(condition: "zero" | "notZero", base: Register, offset: number, label: Label): void {
    this.m.load("spare", base, offset);
    this.m.jumpIf(condition, "spare", label);
  }

  jumpUnlessOpen(label: Label): void {
    this.jumpIf("notZero", "hub", Hub.state, label);
  }

  /** Emits `body`, and gives it a label at its own end. */
  block(body: (end: Label) => void): void {
    const end: Label = {};
    body(end);
    this.m.code.place(end);
  }

  put(base: Register, offset: number, value: bigint): void {
    this.m.set("spare", value);
    this.m.store(base, offset, "spare");
  }

  clear(base: Register, start: number, end: number): void {
    this.m.set("spare", 0n);
    for (let offset = start; offset < end; offset += 8) this.m.store(base, offset, "spare");
  }

  copy(to: Register, from: Register, start: number, end: number): void {
    for (let offset = start; offset < end; offset += 8) {
      this.m.load("spare", from, offset);
      this.m.store(to, offset, "spare");
    }
  }

  /** Puts this thread's identity in `result`. */
  identifyThread(): void {
    this.m.call(this.parts.threads.self);
    if (this.parts.threads.narrowIds) this.m.narrow("result");
  }

  /** Jumps if the process's other threads are gone, perhaps with a lock held. */
  jumpIfAlone(label: Label): void {
    const { m, parts: { threads: { company } } } = this;
    m.call(company.probe);
    m.set("spare", company.mask);
    m.and("result", "spare");
    m.set("spare", company.usual);
    m.subtract("result", "spare");
    m.jumpIf("notZero", "result", label);
  }

  /** Waits a moment for a field to be set, since waking from sleep takes far longer. */
  spinOn(base: Register, offset: number): void {
    const { m, parts: { spins } } = this;
    if (spins === 0) return;
    this.block((end) => {
      m.set("result", BigInt(spins));
      const again = m.code.place();
      this.jumpIf("notZero", base, offset, end);
      m.pause();
      m.set("result", ["result", -1]);
      m.jumpIf("notZero", "result", again);
    });
  }

  ring(): void {
    this.lock(Hub.bellLock);
    this.block((end) => {
      this.jumpUnlessOpen(end);
      this.m.call(...this.parts.ring);
    });
    this.unlock(Hub.bellLock);
  }

  /** Puts the envelope in the inbox. Only the first one there rings, as JS takes all at once. */
  post(): void {
    const { m } = this;
    this.block((end) => {
      this.lock();
      this.block((silent) => {
        this.jumpUnlessOpen(silent);
        m.load("spare", "hub", Hub.nextCondition);
        m.store("saved", Envelope.condition, "spare");
        m.load("spare", "spare", NEXT_CONDITION);
        m.store("hub", Hub.nextCondition, "spare");
        m.load("spare", "hub", Hub.inbox);
        m.store("saved", Envelope.next, "spare");
        m.store("hub", Hub.inbox, "saved");
        m.jumpIf("notZero", "spare", silent);
        this.unlock();
        this.ring();
        m.jump(end);
      });
      this.unlock();
    });
  }

  /**
   * Posts the envelope, and waits until JS answers or the hub closes. `around` emits what comes
   * before and after each sleep, with the lock held.
   */
  postAndWait(around: (sleep: () => void) => void = (sleep) => sleep()): void {
    const { m } = this;
    this.post();
    this.block((behindOthers) => {
      this.jumpIf("notZero", "saved", Envelope.next, behindOthers);
      this.spinOn("saved", Envelope.answered);
    });
    this.lock();
    this.block((done) => {
      const check = m.code.place();
      this.jumpIf("notZero", "saved", Envelope.answered, done);
      this.jumpUnlessOpen(done);
      around(() => {
        m.load("hub", "saved", Envelope.condition);
        this.wait("hub");
        m.set("hub", this.parts.address);
      });
      m.jump(check);
    });
    this.unlock();
  }
}
