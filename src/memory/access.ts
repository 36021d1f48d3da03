/** Typed reads and writes. A write is converted in full before any byte of it is stored. */
import { BitFieldCodec } from "../convert/bit_field.ts";
import { decoderOf } from "../convert/decode.ts";
import { encoderOf } from "../convert/encode.ts";
import { type Keeper, Owners } from "../convert/keeper.ts";
import { Refusal, within } from "../convert/refusal.ts";
import { scratch } from "../convert/scratch.ts";
import { ffi, hostTarget } from "../host.ts";
import { keepReachable } from "../keep_reachable.ts";
import { once } from "../once.ts";
import { libc } from "../os/c_functions.ts";
import type { CheckedType, Input, Output } from "../signature/infer.ts";
import { toCType } from "../signature/registry.ts";
import { cachedByType } from "../types/cache.ts";
import type { CType } from "../types/ctype.ts";
import { layoutOf } from "../types/layout.ts";
import type { At, MemberPath, PointerLike, TypeSpec } from "../types/values.ts";
import { locate, type Located } from "./measure.ts";
import { addressIn, ownerOf } from "./place.ts";

/** Larger values get a buffer of their own. */
const MOST_IN_SCRATCH = 64 * 1024;

interface Codec {
  readonly size: number;
  encode(view: DataView, offset: number, value: unknown, keeper: Keeper): void;
  decode(view: DataView, offset: number): unknown;
}

const wholeCodecOf = cachedByType((type: CType, target): Codec => {
  const encoder = once(() => encoderOf(type, target));
  const decoder = once(() => decoderOf(type, target));
  return {
    size: layoutOf(type, target).size,
    encode: (view, offset, value, keeper) => encoder()(view, offset, value, keeper),
    decode: (view, offset) => decoder()(view, offset),
  };
});

function codecOf({ type, bit }: Located): Codec {
  const target = hostTarget();
  return type.kind === "bits" ? new BitFieldCodec(type, bit, target) : wholeCodecOf(type, target);
}

/** Lends `use` some memory, as a view, an offset in it and the address of that offset. */
function withWorkspace<T>(
  size: number,
  use: (view: DataView, offset: number, address: bigint) => T,
): T {
  if (size > MOST_IN_SCRATCH) {
    const view = new DataView(new ArrayBuffer(size));
    const result = use(view, 0, BigInt(ffi().addressOf(view)));
    keepReachable(view);
    return result;
  }
  const memory = scratch();
  const { top } = memory;
  try {
    const offset = memory.reserve(size, 16);
    return use(memory.view, offset, memory.addressAt(offset));
  } finally {
    memory.top = top;
  }
}

/** Raw memory has no owner that could keep a string's copy alive. */
const NO_OWNER: Keeper = {
  lifetime: "none",
  copy(): never {
    throw new Refusal(
      TypeError,
      "nothing would own a copy stored at a raw pointer; store an address",
    );
  },
  string(): never {
    throw new Refusal(
      TypeError,
      "nothing would own a string stored at a raw pointer; store what allocString() gives",
    );
  },
  hold(): void {},
};

/** What the pointers stored in each buffer or `Ref` point at, by the address where each is stored. */
const pointees = new WeakMap<object, Map<bigint, object>>();

/** An entry is only ever replaced: C may have moved a pointer along, or copied it elsewhere. */
function adopt(owner: object, { byOffset }: Owners, base: bigint): void {
  if (byOffset.size === 0) return;
  const kept = pointees.get(owner) ?? pointees.set(owner, new Map()).get(owner)!;
  for (const [offset, pointee] of byOffset) kept.set(base + BigInt(offset), pointee);
}

export function readAt(place: unknown, part: Located, offset: unknown): unknown {
  const codec = codecOf(part);
  const from = addressIn(place, offset, part.offset + codec.size) + BigInt(part.offset);
  const value = withWorkspace(codec.size, (view, start, address) => {
    libc.memmove(address, from, BigInt(codec.size));
    return codec.decode(view, start);
  });
  keepReachable(place);
  return value;
}

export function writeAt(place: unknown, part: Located, value: unknown, offset: unknown): void {
  const codec = codecOf(part);
  const size = BigInt(codec.size);
  const destination = (): bigint =>
    addressIn(place, offset, part.offset + codec.size) + BigInt(part.offset);
  const checked = destination();
  const owner = ownerOf(place);
  const owners = owner && new Owners();
  withWorkspace(codec.size, (view, start, address) => {
    // A bit-field shares its bytes.
    if (part.type.kind === "bits") libc.memmove(address, checked, size);
    try {
      codec.encode(view, start, value, owners ?? NO_OWNER);
    } catch (error) {
      throw within(part.path.reduceRight(within, error), { root: "value" });
    }
    // Looked up again, since a getter may have detached or shrunk the buffer.
    const to = typeof place === "object" ? destination() : checked;
    libc.memmove(to, address, size);
    if (owner) adopt(owner, owners!, to - BigInt(start));
  });
}

/**
 * Reads a value, `offset` bytes in. Given a buffer or a `Ref`, it checks the bounds.
 *
 * ```ts
 * import { read } from "tsdc";
 *
 * read(Int32Array.of(7, 8), "{ii}"); // => [7, 8]
 * ```
 */
export function read<const T extends TypeSpec>(
  pointer: PointerLike,
  type: CheckedType<T>,
  offset?: number | bigint,
): Output<T> {
  return readAt(pointer, locate(toCType("type", type), []), offset ?? 0) as Output<T>;
}

/** Writes a value, `offset` bytes in. If the value is refused, the memory stays as it was. */
export function write<const T extends TypeSpec>(
  pointer: PointerLike,
  type: CheckedType<T>,
  value: NoInfer<Input<T>>,
  offset?: number | bigint,
): void {
  writeAt(pointer, locate(toCType("type", type), []), value, offset ?? 0);
}

/** Reads one member of the `type` at `pointer`, and touches none of the rest. */
export function readMember<const T extends TypeSpec, const Path extends MemberPath>(
  pointer: PointerLike,
  type: CheckedType<T>,
  member: Path,
): At<Output<T>, Path> {
  return readAt(pointer, locate(toCType("type", type), member), 0) as At<Output<T>, Path>;
}

/** Writes one member of the `type` at `pointer`, and touches none of the rest. */
export function writeMember<const T extends TypeSpec, const Path extends MemberPath>(
  pointer: PointerLike,
  type: CheckedType<T>,
  member: Path,
  value: NoInfer<At<Input<T>, Path>>,
): void {
  writeAt(pointer, locate(toCType("type", type), member), value, 0);
}
