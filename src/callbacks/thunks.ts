import { install } from "../shim/install.ts";
import { THUNK_BYTES } from "../shim/machine.ts";
import { hub } from "../threads/hub.ts";

/** With the jump that they share, these fill 16 KiB: one page on Apple silicon. */
const THUNKS_PER_BLOCK = 1_022;
/** A freed thunk is reused only after this many more, so that a late call is caught. */
const QUARANTINE = 16_384;

const blocks: bigint[] = [];
/** A ring of the latest freed slots. What falls out of it can be reused. */
const quarantined: number[] = [];
let nextInRing = 0;
const reusable: number[] = [];
let made = 0;

export function takeThunk(): number {
  const reused = reusable.pop();
  if (reused !== undefined) return reused;
  if (made === blocks.length * THUNKS_PER_BLOCK) {
    const { callbackRoutine } = hub();
    const { first } = install((machine) => {
      const first = machine.code.place();
      machine.thunks(made, THUNKS_PER_BLOCK, callbackRoutine);
      return { first };
    });
    blocks.push(first);
  }
  return made++;
}

export function thunkAddress(slot: number): bigint {
  return blocks[Math.floor(slot / THUNKS_PER_BLOCK)] +
    BigInt(slot % THUNKS_PER_BLOCK * THUNK_BYTES);
}

export function retireThunk(slot: number): void {
  if (quarantined.length === QUARANTINE) reusable.push(quarantined[nextInRing]);
  quarantined[nextInRing] = slot;
  nextInRing = (nextInRing + 1) % QUARANTINE;
}
