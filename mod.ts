/**
 * dyncall for TypeScript: call any C function from Deno and Bun, described by a signature string.
 *
 * ```ts
 * import { call, find, load } from "tsdc";
 *
 * call(find(load("m"), "pow"), "dd)d", 2, 10); // => 1024
 * ```
 *
 * @module
 */

export { freeCallback, newCallback } from "./src/callbacks/callback.ts";
export { bind } from "./src/calls/bind.ts";
export { call } from "./src/calls/call.ts";
export {
  type LoadAttempt,
  LoadError,
  SignatureError,
  SymbolError,
  UnsupportedError,
} from "./src/errors.ts";
export {
  type Bindings,
  dlopen,
  type SymbolDefinition,
  type SymbolTable,
} from "./src/libraries/dlopen.ts";
export { find, free, type Library, load, type LoadOptions } from "./src/libraries/library.ts";
export { read, readMember, write, writeMember } from "./src/memory/access.ts";
export type { Encoding } from "./src/memory/encodings.ts";
export { addressOf, alloc, release, view } from "./src/memory/raw.ts";
export { ref } from "./src/memory/ref.ts";
export {
  allocString,
  readBytes,
  readString,
  type ReadStringOptions,
} from "./src/memory/strings.ts";
export type {
  BindOptions,
  Bound,
  CallbackFunction,
  CallbackOptions,
  CallTarget,
  Input,
  Output,
  WithErrno,
} from "./src/signature/infer.ts";
export { listSymbols } from "./src/symbols/list.ts";
export {
  array,
  bits,
  chars,
  cppClass,
  type Fields,
  type LayoutOptions,
  pointerTo,
  struct,
  union,
} from "./src/types/declare.ts";
export { alignof, offsetof, sizeof } from "./src/types/measure.ts";
export type {
  Bits,
  Callback,
  Class,
  MemberPath,
  Pointer,
  PointerLike,
  Ref,
  Type,
  TypeSpec,
} from "./src/types/values.ts";
