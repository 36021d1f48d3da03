/**
 * Reads C prototypes, as pasted from a manual page or a header, into a typed table for `dlopen`.
 *
 * ```ts
 * import { dlopen } from "tsdc";
 * import { prototypes } from "tsdc/c";
 *
 * using libc = dlopen("c", prototypes("size_t strlen(const char *s);"));
 * libc.symbols.strlen("four"); // => 4n
 * ```
 *
 * @module
 */

export type { Prototypes } from "./src/prototypes/infer.ts";
export type { TypeNames } from "./src/prototypes/meaning.ts";
export { prototypes } from "./src/prototypes/prototypes.ts";
