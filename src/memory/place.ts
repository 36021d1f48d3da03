import { checkInteger } from "../arguments.ts";
import { asBytes, BENEATH, checkRoom, Handle, toUsableAddress } from "../convert/pointer.ts";
import { converting } from "../convert/refusal.ts";
import { FIRST_PAGE_END } from "../limits.ts";

const ADDRESS_END = 2n ** 64n;
/** No size can carry an address below this past the end. */
const LOWER_HALF_END = 2n ** 63n - 1n;

function checkedAddress(place: unknown, start: number, size: number): bigint {
  checkRoom(place, start + size);
  const base = toUsableAddress(place);
  const address = base + BigInt(start);
  if (address >= 0n && address + BigInt(size) <= ADDRESS_END) return toUsableAddress(address);
  throw new RangeError(`offset: ${start} from ${base}n lies outside the address space`);
}

/** The address of `size` bytes at `offset` in a pointer, or within the bounds of a buffer or `Ref`. */
export function addressIn(place: unknown, offset: unknown, size: number): bigint {
  const least = typeof place === "object" ? 0 : Number.MIN_SAFE_INTEGER;
  const start = checkInteger("offset", offset, least, Number.MAX_SAFE_INTEGER);
  if (
    typeof place === "bigint" && start >= 0 && place >= FIRST_PAGE_END && place <= LOWER_HALF_END
  ) {
    return start === 0 ? place : place + BigInt(start);
  }
  return converting("pointer", () => checkedAddress(place, start, size));
}

/** The handle behind each buffer that is a view of native memory, or null if there is none. */
export const nativeViews: WeakMap<ArrayBufferLike, object | null> = new WeakMap();

/** What keeps a place's memory alive, if JS does. */
export function ownerOf(place: unknown): object | undefined {
  if (place instanceof Handle) return BENEATH in place ? ownerOf(place[BENEATH]) : place;
  const buffer = asBytes(place)?.buffer;
  return buffer && nativeViews.has(buffer) ? ownerOf(nativeViews.get(buffer)) : buffer;
}
