/** The types in `BASIC_TYPES` that have no signature character. */

import { type Text, text, type TypeSpec } from "../../mod.ts";
import type { Platform } from "./typedefs.ts";

/** @internal */
export interface SpecialTypes {
  char: "c" | "C";
  utf16: Text;
}

export function specialType(name: string, { os, cpu }: Platform): TypeSpec | undefined {
  if (name === "char") return os === "linux" && cpu === "arm64" ? "C" : "c";
  return name === "utf16" ? text("utf-16le") : undefined;
}
