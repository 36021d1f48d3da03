import type { Export, NativeFunction, Shape } from "../../runtimes/runtime.ts";

/** Where a function's address came from, and so how long it can be called. */
export interface Origin {
  readonly ended: boolean;
  /** What to say of a call after that. */
  readonly endedMessage: () => string;
}

/** An address that `find` gave. It ends when every library that found it is freed. */
export class Found implements Origin {
  ended = false;
  /** Not asked for: its library came back at the same address after it was freed. */
  presumed = false;
  readonly finders: Set<{ readonly exportPath: string | undefined }> = new Set();
  /** The runtime's own bindings, which may hold the library open. */
  natives: Map<Shape, NativeFunction> | undefined;

  constructor(readonly name: string, readonly path: string) {}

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

/** Ended entries stay, to refuse a stale address, until the address is found again. */
export const foundAt: Map<bigint, Found> = new Map();
