import { bind, find, func, load } from "../../mod.ts";
import { compileFixture } from "../support/compile.ts";
import { cpu, os } from "../support/host.ts";

// tsdc's `long double` on Windows is MSVC's, and MinGW's only with this flag.
const flags = os === "windows" && cpu === "x64" ? ["-mlong-double-64"] : [];
export const library = load(compileFixture("numbers.c", { flags }));

export const bound = (name, parameters, result, options?) =>
  bind(find(library, name), func(parameters, result), options);
