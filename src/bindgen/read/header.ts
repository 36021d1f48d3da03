import { CursorKind } from "../clang/kinds.ts";
import type { Header } from "../model.ts";
import { readDeclarations } from "./declarations.ts";
import { MacroReader } from "./macros.ts";
import { Scope } from "./scope.ts";
import type { Source } from "./source.ts";
import { StructMacros } from "./struct_macros.ts";
import { Types } from "./types.ts";

/** Reads the headers into the model. `initializers` gives the types of some brace-list macros. */
export function readHeader(source: Source, initializers: Readonly<Record<string, string>>): Header {
  using unit = source.parseHeaders();
  const scope = new Scope(unit, source.target);
  if (scope.ofKind(CursorKind.macro).some(({ name }) => name === "__cplusplus")) {
    throw new Error("clang's arguments ask for C++, but only C is read");
  }
  const { target, declarations, omissions } = scope;
  readDeclarations(new Types(scope));
  new MacroReader(scope, new StructMacros(declarations, initializers)).read(source);
  return { target, declarations, omissions: [...omissions.values()] };
}
