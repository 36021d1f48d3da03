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
export { listSymbols } from "./src/libraries/list_symbols.ts";
export { type Fields, type LayoutOptions, struct, union } from "./src/kinds/aggregate.ts";
export { array, chars } from "./src/kinds/array.ts";
export { bits } from "./src/kinds/bits.ts";
export { cppClass } from "./src/kinds/cpp_class.ts";
export { pointerTo } from "./src/kinds/pointer_to.ts";
export { alignof, offsetof, sizeof } from "./src/memory/measure.ts";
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
