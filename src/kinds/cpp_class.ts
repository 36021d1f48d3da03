import { checkInteger, checkOptions } from "../arguments.ts";
import { MAX_ALIGNMENT, MAX_TYPE_BYTES } from "../limits.ts";
import { declare } from "../signature/registry.ts";
import type { Class } from "../types/values.ts";
import { checkAlignment, checkCount } from "./checks.ts";

/** Declares a C++ class that has a copy constructor or destructor of its own, such as `std::string`. */
export function cppClass(layout: { readonly size: number; readonly align?: number }): Class {
  checkCount("cppClass", arguments, 1);
  const { size, align = 8 } = checkOptions("layout", layout, { size: "any", align: "any" });
  return declare({
    kind: "class",
    size: checkInteger("size", size, 1, MAX_TYPE_BYTES),
    align: checkAlignment("align", align, MAX_ALIGNMENT),
  });
}
