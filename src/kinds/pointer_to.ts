import { mismatch } from "../arguments.ts";
import { once } from "../once.ts";
import { declare, toCType } from "../signature/registry.ts";
import type { Pointer, PointerLike, Type } from "../types/values.ts";

/**
 * Declares a `p` that refuses a `Ref` of any other type. The type comes from a function, so that a
 * struct can point at its own kind.
 *
 * ```ts
 * import { pointerTo, read, ref, struct } from "tsdc";
 *
 * const Link = struct({ value: "i", next: pointerTo(() => Link) });
 * const head = ref(Link, { value: 1, next: ref(Link, { value: 2, next: null }) });
 * read(head.value.next, Link).value; // => 2
 * ```
 */
export function pointerTo(type: () => void): Type<PointerLike, Pointer | null> {
  if (typeof type !== "function") {
    throw new TypeError(mismatch("type", "a function that gives a type", type));
  }
  return declare({
    kind: "scalar",
    code: "p",
    pointee: once(() => toCType("the type pointed to", type())),
  });
}
