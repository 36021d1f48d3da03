/** Byte moves on `DataView`s. Short runs loop, since making a typed array costs more. */

const LONGEST_LOOP = 256;

export function bytesOf(
  view: ArrayBufferView,
  offset = 0,
  length: number = view.byteLength,
): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset + offset, length);
}

export function clearBytes(view: DataView, offset: number, size: number): void {
  if (size > LONGEST_LOOP) bytesOf(view, offset, size).fill(0);
  else for (let index = 0; index < size; index++) view.setUint8(offset + index, 0);
}

export function copyBytes(
  to: DataView,
  at: number,
  from: DataView,
  start: number,
  size: number,
): void {
  if (size > LONGEST_LOOP) return bytesOf(to, at, size).set(bytesOf(from, start, size));
  for (let index = 0; index < size; index++) to.setUint8(at + index, from.getUint8(start + index));
}
