import { checkInteger } from "../arguments.ts";
import { asBytes, checkRoom, Handle, toUsableAddress } from "../convert/pointer.ts";
import { converting } from "../convert/refusal.ts";

const ADDRESS_END = 2n ** 64n;

/** The address of `size` bytes at `offset` in a pointer, or within the bounds of a buffer or `Ref`. */
export function addressIn(place: unknown, offset: unknown, size: number): bigint {
  const bounded = typeof place === "object";
  const start = checkInteger(
    "offset",
    offset,
    bounded ? 0 : Number.MIN_SAFE_INTEGER,
    Number.MAX_SAFE_INTEGER,
  );
  return converting("pointer", () => {
    checkRoom(place, start + size);
    const base = toUsableAddress(place);
    if (start === 0 && base < ADDRESS_END / 2n) return base;
    const address = base + BigInt(start);
    if (address >= 0n && address + BigInt(size) <= ADDRESS_END) return toUsableAddress(address);
    throw new RangeError(`offset: ${start} from ${base}n lies outside the address space`);
  });
}

/** The `Ref` behind each buffer that is a view of native memory, or null if there is none. */
export const nativeViews: WeakMap<ArrayBufferLike, object | null> = new WeakMap();

/** What keeps a place's memory alive, if JS does. */
export function ownerOf(place: unknown): object | undefined {
  if (place instanceof Handle) return place;
  const buffer = asBytes(place)?.buffer;
  return buffer && nativeViews.has(buffer) ? nativeViews.get(buffer) ?? undefined : buffer;
}

/** Using a buffer after its address was used keeps the collector from taking it meanwhile. */
export function keepAlive(place: unknown): void {
  if (place === keepAlive) throw new TypeError("a function is no place in memory");
}
