import { CursorKind } from "../clang/kinds.ts";
import type { Config } from "../config.ts";
import type { Header } from "../model.ts";
import { MacroTranslator } from "../translate/macros/macros.ts";
import { translateFunctions } from "../translate/translate.ts";
import { lookUp } from "../wildcards.ts";
import { readDeclarations } from "./declarations.ts";
import { MacroReader } from "./macros.ts";
import { ReadContext } from "./context.ts";
import type { HeaderSource } from "./source.ts";
import { StructMacros } from "./struct_macros.ts";
import { TypeReader } from "./types.ts";

/** Reads the headers into the model, with what the configuration needs from other headers. */
export function readHeader(source: HeaderSource, { initializers, macros, owned }: Config): Header {
  using unit = source.parseHeaders();
  const context = new ReadContext(unit, source.target);
  if (context.ofKind(CursorKind.macro).some(({ name }) => name === "__cplusplus")) {
    throw new Error("clang's arguments ask for C++, but only C is read");
  }
  const { target, declarations, omissions } = context;
  // "free" stands for the C library's, unless the library declares its own.
  const deallocators = new Set(Object.values(owned).filter((name) => name !== "free"));
  const types = new TypeReader(context);
  readDeclarations(types, deallocators);
  const structs = new StructMacros(declarations, (macro) => lookUp(initializers, macro));
  const linker = translateFunctions(types);
  using _precompiled = source.precompile(unit);
  const reader = new MacroReader(types, structs);
  reader.read(source);
  new MacroTranslator(linker, types, reader.table, macros).translate(source);
  // A macro may have named a record that no declaration uses.
  types.records.declareWaiting();
  return { target, declarations, omissions: [...omissions.values()] };
}
