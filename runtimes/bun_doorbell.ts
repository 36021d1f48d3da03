/**
 * Bun frees a `threadsafe` callback with its VM, under any thread that is about to call it. A byte
 * on a socket is safe to send at any time.
 */
import type { Doorbell, SocketPair } from "./runtime.ts";

interface Socket {
  ref(): void;
  unref(): void;
}

interface BunApi {
  connect(options: { fd: number; socket: object }): Promise<unknown>;
}

/** Ways to have a `void (*)(void)` called. */
export interface RoutineCalls {
  callNow(routine: bigint): void;
  atTeardown(routine: bigint): void;
}

export function bunDoorbell(answer: () => void, pair: SocketPair, calls: RoutineCalls): Doorbell {
  let socket: Socket | undefined;
  let alive = false;
  let onEnd: bigint | undefined;
  const update = (): void => alive ? socket?.ref() : socket?.unref();
  (globalThis as unknown as { Bun: BunApi }).Bun.connect({
    fd: pair.reader,
    socket: {
      open(opened: Socket): void {
        socket = opened;
        update();
      },
      data: answer,
      // `bun test --isolate` closes a file's sockets, which is the only sign that the file is over.
      close: (): void => void (onEnd && calls.callNow(onEnd)),
    },
  });
  return {
    ring: pair.send,
    dismantle: pair.closeWriter,
    keepAlive(wanted): void {
      alive = wanted;
      update();
    },
    atEnd(routine): void {
      onEnd = routine;
      calls.atTeardown(routine);
    },
  };
}
