/** Sets up the hub, where native threads meet this VM. */
import type { Doorbell } from "../../runtimes/runtime.ts";
import { ffi } from "../host.ts";
import { once } from "../once.ts";
import { system } from "../os/current.ts";
import type { Threads } from "../os/threads.ts";
import { HubCode, type HubParts } from "../shim/hub_code.ts";
import { answerRing, Hub, HUB_LOCKS, NEXT_CONDITION } from "../shim/hub_layout.ts";
import { emitHubRoutines, type HubRoutine } from "../shim/hub_routines.ts";
import { install } from "../shim/install.ts";
import { emitQueueRoutines } from "../shim/queue_routines.ts";
import { doorbellTools } from "./doorbell_tools.ts";
import { Inbox } from "./inbox.ts";

/** About 40 µs, which is more than waking the event loop takes. */
const SPINS = 2_000;

export interface OpenHub extends HubParts {
  readonly memory: DataView;
  readonly routines: Readonly<Record<HubRoutine | "submit" | "work", bigint>>;
  readonly doorbell: Doorbell;
  readonly inbox: Inbox;
}

/** Never freed: a native thread may look at it after the VM has ended. */
function allocateHub(threads: Threads): { address: bigint; memory: DataView } {
  const address = system().pages.allocate(Hub.size);
  const at = (offset: number): bigint => address + BigInt(offset);
  const memory = new DataView(ffi().memoryAt(address, Hub.size));
  for (const lock of HUB_LOCKS) threads.initLock(at(lock));
  const ring = answerRing();
  ring.forEach((condition, index) => {
    threads.initCondition(at(condition));
    memory.setBigUint64(condition + NEXT_CONDITION, at(ring.at(index - 1)!), true);
  });
  memory.setBigUint64(Hub.nextCondition, at(ring[0]), true);
  return { address, memory };
}

/** With one core, a thread that spins only holds up the one that it waits for. */
function hasSeveralCores(): boolean {
  const { navigator } = globalThis as { navigator?: { hardwareConcurrency?: number } };
  return navigator?.hardwareConcurrency !== 1;
}

/** Made once even if the hub then cannot be, as where executable memory is refused. */
const foundations = once(() => {
  const threads = system().threads();
  const { address, memory } = allocateHub(threads);
  const doorbell = ffi().doorbell(() => hub().inbox.empty(), doorbellTools(threads, address));
  const spins = hasSeveralCores() ? SPINS : 0;
  return { threads, address, memory, doorbell, ring: doorbell.ring, spins };
});

export const hub: () => OpenHub = once(() => {
  const parts = foundations();
  const { threads, memory, doorbell } = parts;
  const routines = install((machine) => {
    const code = new HubCode(machine, parts);
    return {
      ...emitHubRoutines(code, doorbell.dismantle),
      ...emitQueueRoutines(code, system().errorState()),
    };
  });
  ffi().entry(routines.open)(0);
  // It closes with its VM, or with its thread if that comes first, as when the process exits.
  doorbell.atEnd(routines.closeWithVm);
  const key = threads.atThreadExit(routines.close);
  if (key !== undefined) memory.setBigUint64(Hub.exitKey, key + 1n, true);
  return { ...parts, routines, inbox: new Inbox(memory, routines) };
});
