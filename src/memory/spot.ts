/** Finds the region and offset of any pointer, buffer or handle. */
import { addressOfBytes, asBytes, BENEATH, Handle, knownSize, OFFSET } from "../convert/pointer.ts";
import { ffi } from "../host.ts";
import { addressIn } from "./place.ts";
import { GuardedRegion, Region } from "./region.ts";
import { offsetInWindow, windowOver } from "./windows.ts";

export const REGION: unique symbol = Symbol("region");

export interface Spot {
  readonly [REGION]: Region;
  readonly [OFFSET]: number;
}

function nativeSpot(address: bigint, size: number): Spot {
  const window = windowOver(address, size, true);
  if (window) return { [REGION]: window, [OFFSET]: offsetInWindow() };
  if (ffi().numberWords && address > Number.MAX_SAFE_INTEGER) {
    throw new RangeError(`pointer: this runtime cannot view the memory at ${address}n`);
  }
  const view = new DataView(ffi().memoryAt(address, Math.max(size, 1)));
  return { [REGION]: new Region(view, address), [OFFSET]: 0 };
}

/** Where `size` bytes at `offset` in a place lie. Their bounds are checked. */
export function spotIn(place: unknown, offset: unknown, size: number): Spot {
  const address = addressIn(place, offset, size);
  const start = Number(offset);
  const bytes = asBytes(place);
  if (bytes) {
    // A view of the buffer itself, which the engine guards against its being detached.
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const region = new Region(view, BigInt(addressOfBytes(bytes)), view, bytes.length);
    return { [REGION]: region, [OFFSET]: start };
  }
  if (!(place instanceof Handle)) return nativeSpot(address, size);
  const { [REGION]: outer, [OFFSET]: at = 0 } = place as Partial<Spot>;
  if (outer && at + start + size <= outer.view.byteLength) {
    return { [REGION]: outer, [OFFSET]: at + start };
  }
  const beneath = outer ? outer.beneath : place;
  const room = knownSize(place);
  const rest = room === undefined ? undefined : room - start;
  const { [REGION]: { view, address: base }, [OFFSET]: inView } = nativeSpot(address, rest ?? size);
  const Kind = beneath && BENEATH in beneath ? GuardedRegion : Region;
  const end = rest === undefined ? undefined : inView + rest;
  return { [REGION]: new Kind(view, base, beneath, end), [OFFSET]: inView };
}
