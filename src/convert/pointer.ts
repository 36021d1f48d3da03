/** Converts JS values to addresses. Handles use symbols as keys, since members take any name. */
import type { Word } from "../../runtimes/runtime.ts";
import { ffi } from "../host.ts";
import { FIRST_PAGE_END } from "../limits.ts";
import { once } from "../caching.ts";
import { system } from "../os/current.ts";
import { ADDRESS } from "../objects.ts";
import type { CppClass, CType, OpaqueType } from "../types/ctype.ts";
import { bytesOf, isBuffer } from "./bytes.ts";
import type { Arena } from "../types/conversion.ts";
import { ConversionError, outOfRange, wrongType } from "./conversion_error.ts";

export { ADDRESS };
export const POINTEE: unique symbol = Symbol("pointee");
export const BACKING: unique symbol = Symbol("backing");
export const OWNER: unique symbol = Symbol("owner");
export const BYTES: unique symbol = Symbol("bytes");
export const VALUE: unique symbol = Symbol("value");
/** An overlay's offset in its region. Finding it on a plain object reveals a spread overlay. */
export const OFFSET: unique symbol = Symbol("offset");

export interface Contents {
  readonly type: CType | OpaqueType;
  /** The bytes up to the end of the memory, which is known only if JS allocated it. */
  readonly size?: number;
  /** The length of the flexible array that the type ends in, if it has one and no count. */
  readonly length?: number;
}

/** An owned pointer, as a call sees it. */
export interface Owner extends Handle, Disposable {
  /** Returns whether this is its `free`: the address of a C function, or a translated function. */
  isFreedBy(callee: bigint | object): boolean;
  /** Gives up ownership. */
  take(): unknown;
  /** Puts off freeing until the returned object is told that the call has ended. */
  startAsyncCall(): object;
}

/** One of tsdc's own objects that passes as `p`: a `Ref`, overlay, owned pointer or `Callback`. */
export class Handle {
  /** Undefined once the handle is freed. */
  declare [ADDRESS]: Word | undefined;
  /** What it points at, where that is known. */
  declare readonly [POINTEE]?: Contents;
  /** Set if the memory is borrowed: the buffer or handle that owns it, or null if C does. */
  declare readonly [BACKING]?: object | null;
  /** The handle that will free or clean up its memory, which may be itself. */
  declare [OWNER]?: Owner;
  /** Returns its memory, if the size is known. */
  [BYTES]?(): Uint8Array | undefined;
  /** Returns a copy of its contents, if it can also be passed by value. */
  [VALUE]?(): unknown;

  constructor(address: Word) {
    this[ADDRESS] = ffi().numberWords ? Number(address) : BigInt(address);
  }
}

const POINTER = "a pointer (bigint, null, buffer, Ref or Callback)";

/**
 * The address of every empty buffer. It is not null, which many C functions treat specially. It is
 * read-only, so that C overrunning one empty buffer cannot change what the others hold.
 */
const emptyBufferAddress = once(() => system().pages.readOnlyZeros());

/** Returns the bytes of a buffer or view, or undefined for anything else. Throws if detached. */
export function asBytes(value: unknown): Uint8Array | undefined {
  const buffer = ArrayBuffer.isView(value) ? value.buffer : isBuffer(value) ? value : undefined;
  if (!buffer) return undefined;
  if (buffer.byteLength === 0 && (buffer as ArrayBuffer).detached) {
    throw new ConversionError(TypeError, "expected a usable buffer, got a detached one");
  }
  if (value instanceof Uint8Array) return value;
  return value === buffer ? new Uint8Array(buffer) : bytesOf(value as ArrayBufferView);
}

export function addressOfBytes(bytes: Uint8Array): Word {
  return bytes.length === 0 ? emptyBufferAddress() : ffi().addressOf(bytes);
}

function addressOfObject(value: object): Word {
  if (value instanceof Handle) {
    const word = value[ADDRESS];
    if (word !== undefined) return word;
    const problem = BACKING in value
      ? "expected a live pointer, got one that was disposed or given up"
      : "expected a live callback, got a freed one";
    throw new ConversionError(TypeError, problem);
  }
  const bytes = asBytes(value);
  const address = bytes ? addressOfBytes(bytes) : ffi().unwrapPointer(value);
  if (address === undefined) throw wrongType(POINTER, value);
  return address;
}

/** Converts anything that `p` accepts. */
export function toPointer(value: unknown, arena?: Arena, offset = 0): Word {
  if (value === null) return 0n;
  if (typeof value === "bigint") {
    if (value >= -0x8000_0000_0000_0000n && value <= 0xffff_ffff_ffff_ffffn) {
      return BigInt.asUintN(64, value);
    }
    throw outOfRange("a pointer of at most 64 bits", value);
  }
  if (typeof value === "number") {
    if (Number.isSafeInteger(value) && value >= 0) return BigInt(value);
    throw outOfRange("a pointer (as a number, a safe integer that is not negative)", value);
  }
  if (typeof value === "string") throw wrongType(`${POINTER}; a string needs "Z"`, value);
  if (typeof value === "function") {
    throw wrongType(`${POINTER}; a function needs newCallback()`, value);
  }
  if (typeof value !== "object") throw wrongType(POINTER, value);
  const address = addressOfObject(value);
  arena?.hold(withFixedLength(value), offset);
  return address;
}

/** A view of fixed length goes out of bounds when its buffer shrinks, which `recheck` notices. */
function withFixedLength(value: object): object {
  const buffer = ArrayBuffer.isView(value) ? value.buffer : isBuffer(value) ? value : undefined;
  return (buffer as ArrayBuffer | undefined)?.resizable ? bytesOf(asBytes(value)!) : value;
}

/**
 * Throws if an object that an arena holds has been detached, shrunk or freed since its address was
 * taken. A getter or conversion of a later value can do that.
 */
export function recheck(owner: object): void {
  if (owner instanceof Handle) {
    addressOfObject(owner);
    if (owner[BACKING]) recheck(owner[BACKING]);
    return;
  }
  // Only a buffer that is now empty can have been detached or shrunk.
  const isView = ArrayBuffer.isView(owner);
  if (isView ? (owner as Uint8Array).length > 0 : (owner as ArrayBuffer).byteLength !== 0) return;
  const bytes = asBytes(owner);
  try {
    bytes?.at(0);
  } catch {
    refuseShrunk();
  }
}

function refuseShrunk(): never {
  throw new ConversionError(TypeError, "expected a usable buffer, got one that has shrunk");
}

/** Returns the size of a buffer or view in bytes, and zero for any other value. */
export function bufferSize(value: unknown): number {
  try {
    return value instanceof Handle ? 0 : (value as ArrayBuffer | null)?.byteLength ?? 0;
  } catch {
    return 0; // A `DataView` throws once its buffer is detached or too short.
  }
}

/** Throws if a buffer is smaller now than the `size` that its type's conversion accepted. */
export function checkSizeKept(value: unknown, size: number): void {
  if (bufferSize(value) >= size) return;
  // A detached buffer has an error of its own.
  asBytes((value as ArrayBufferView).buffer ?? value);
  refuseShrunk();
}

/** Converts a pointer that tsdc itself is about to follow or call. */
export function toUsableAddress(value: unknown, arena?: Arena): bigint {
  const address = BigInt(toPointer(value, arena));
  if (address >= FIRST_PAGE_END) return address;
  throw outOfRange("an address that is not null or in the first page", value);
}

/** Returns the memory of a buffer or a `Ref`. */
export function bytesBehind(value: unknown): Uint8Array | undefined {
  return value instanceof Handle ? value[BYTES]?.() : asBytes(value);
}

/** Returns the size in bytes of what a pointer points at, if that is known. */
export function knownSize(value: unknown): number | undefined {
  return value instanceof Handle ? value[POINTEE]?.size : asBytes(value)?.length;
}

export function checkRoom(value: unknown, size: number): void {
  const room = knownSize(value) ?? size;
  if (room < size) {
    throw new ConversionError(RangeError, `expected at least ${size} bytes, got ${room}`);
  }
}

/** Returns whether a value is null or points at C's memory, whose size is unknown. */
export function isBareAddress(value: unknown): boolean {
  return value === null || typeof value === "bigint" ||
    value instanceof Handle && BACKING in value && knownSize(value) === undefined;
}

/** Converts anything that `Z` accepts. */
export function toStringPointer(value: unknown, arena: Arena, offset: number): Word {
  if (typeof value === "string") return arena.string(value, offset);
  if (isBareAddress(value)) return toPointer(value, arena, offset);
  const bytes = bytesBehind(value);
  if (!bytes) throw wrongType("a string, bytes that hold a NUL, a pointer or null", value);
  if (!bytes.includes(0)) throw outOfRange("bytes that hold a NUL", bytes);
  return toPointer(bytes, arena, offset);
}

/** Converts the memory that holds, or is to hold, a C++ object. */
export function toObjectAddress({ size, align }: CppClass, value: unknown, arena: Arena): bigint {
  checkRoom(value, size);
  const address = toUsableAddress(value, arena);
  if (address % BigInt(align) === 0n) return address;
  throw outOfRange(`an address aligned to ${align} bytes`, address);
}
