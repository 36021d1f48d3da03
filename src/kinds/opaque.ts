import { checkName } from "../arguments.ts";
import { declare } from "../signature/registry.ts";
import type { Opaque } from "../types/values.ts";
import { checkCount } from "./checks.ts";

/**
 * Declares a struct whose members are not known, as `struct name;` does. It can only be pointed to,
 * and equal names are one type.
 *
 * ```ts
 * import { opaque, pointerTo, sizeof } from "tsdc";
 *
 * const File = pointerTo(opaque("FILE"));
 * sizeof(File); // => 8
 * ```
 */
export function opaque<const Name extends string>(name: Name): Opaque<Name> {
  checkCount("opaque", arguments, 1);
  return declare({ kind: "opaque", name: checkName("name", name) });
}
