import type { Export, NativeFunction, Shape } from "../../runtimes/runtime.ts";

/** Where a function's address came from, and so how long it can be called. */
export interface Origin {
  readonly ended: boolean;
  /** What to say of a call after that. */
  readonly endedMessage: () => string;
}

/** An open library, as this registry sees it. */
export interface Finder {
  readonly path: string;
  /** Absent for the process itself, which no path opens. */
  readonly exportPath: string | undefined;
  lookUp(name: string, optional: true): bigint | null;
}

/** Counts openings, to tell which libraries came after an address ended. */
let clock = 0;
const openedAt = new Map<Finder, number>();
/** Ended entries stay, to refuse a stale address, until the address is found again. */
const registry = new Map<bigint, Found>();

/** A function that a library exports. It ends when every library that found it is freed. */
export class Found implements Origin {
  readonly address: bigint;
  readonly name: string;
  readonly path: string;
  ended = false;
  endedAt = 0;
  readonly finders: Set<Finder> = new Set();
  /** The runtime's own bindings, which may hold the library open. */
  natives: Map<Shape, NativeFunction> | undefined;

  constructor(address: bigint, name: string, path: string) {
    this.address = address;
    this.name = name;
    this.path = path;
  }

  endedMessage(): string {
    return `cannot call ${this.name}: its library ${this.path} was freed`;
  }

  closeNatives(): void {
    for (const native of this.natives?.values() ?? []) native.close();
    this.natives = undefined;
  }

  /** Where the runtime can look the address up by name. */
  export(): Export | undefined {
    for (const { exportPath } of this.finders) {
      if (exportPath !== undefined) return { path: exportPath, name: this.name };
    }
  }
}

export function noteOpened(finder: Finder): void {
  openedAt.set(finder, ++clock);
}

export function noteFound(finder: Finder, address: bigint, name: string): Found {
  let found = registry.get(address);
  if (!found || found.ended) registry.set(address, found = new Found(address, name, finder.path));
  found.finders.add(finder);
  return found;
}

/** Gives those of the library's addresses that end with it. */
export function noteFreed(finder: Finder, addresses: Iterable<Found>): Found[] {
  openedAt.delete(finder);
  const ending = [...addresses].filter(({ finders }) =>
    finders.delete(finder) && finders.size === 0
  );
  for (const found of ending) {
    found.ended = true;
    found.endedAt = clock;
  }
  return ending;
}

export function isRegistered(found: Found): boolean {
  return registry.get(found.address) === found;
}

export function forget(found: Found): void {
  if (isRegistered(found)) registry.delete(found.address);
}

/** A library that stayed mapped may be opened again, and C may then hand its functions out. */
function successorOf(address: bigint, { name, endedAt }: Found): Found | undefined {
  for (const [finder, time] of openedAt) {
    if (time > endedAt && finder.lookUp(name, true) === address) break;
  }
  return registry.get(address);
}

/** Hashing a bigint is slow, and an entry is replaced only after it has ended. */
let lastFound: Found | undefined;

export function foundAt(address: bigint): Found | undefined {
  if (lastFound !== undefined && lastFound.address === address && !lastFound.ended) {
    return lastFound;
  }
  const found = registry.get(address);
  return lastFound = found?.ended ? successorOf(address, found) : found;
}
