/** Moves values in and out of their sites in the frame at offset `f`, with no code made for them. */
import type { Target } from "../target.ts";
import { isFloat } from "../types/ctype.ts";
import { copyBytes } from "./bytes.ts";
import { decoderOf } from "./decode.ts";
import { encoderOf } from "./encode.ts";
import { convertScalar } from "./scalar.ts";
import { scratch } from "./scratch.ts";
import type { BytesSite, ScalarSite, Site } from "./sites.ts";

const word = new DataView(new ArrayBuffer(8));

/** `value` has been through its type's conversion. */
export function putScalar(site: ScalarSite, target: Target, f: number, value: unknown): void {
  const memory = scratch();
  const { type, promotedFloat, stores } = site;
  if (!isFloat(type) || typeof value !== "number") {
    word.setBigUint64(0, BigInt(convertScalar(type, target, value, undefined, memory, 0)), true);
  } else if (type.code === "d") word.setFloat64(0, value, true);
  else if (promotedFloat) word.setFloat64(0, Math.fround(value), true);
  else word.setFloat32(0, value, true);
  for (const { at, size } of stores) copyBytes(memory.view, f + at.offset, word, 0, size);
}

export function putAddress({ whole, address }: BytesSite, f: number): void {
  const memory = scratch();
  if (address) {
    memory.view.setBigUint64(f + address.offset, memory.addressAt(f + whole.offset), true);
  }
}

export function putBytes(site: BytesSite, target: Target, f: number, value: unknown): void {
  const memory = scratch();
  const whole = f + site.whole.offset;
  encoderOf(site.type, target)(memory.view, whole, value, memory);
  for (const { at, offset, size } of site.moves) {
    copyBytes(memory.view, f + at.offset, memory.view, whole + offset, size);
  }
  putAddress(site, f);
}

export function take(site: Site, target: Target, f: number): unknown {
  const { view } = scratch();
  const decode = decoderOf(site.type, target);
  if (site.kind === "scalar") return decode(view, f + site.stores[0].at.offset);
  const whole = f + site.whole.offset;
  for (const { at, offset, size } of site.moves) {
    copyBytes(view, whole + offset, view, f + at.offset, size);
  }
  return decode(view, whole);
}
