/** Resolves the names that bodies use, and translates each inline function when it is first needed. */
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Cursor } from "../clang/ast.ts";
import { CursorKind } from "../clang/kinds.ts";
import { type DeclarationMap, type ModelFunction, resolve } from "../model.ts";
import { checkCallable } from "../read/attributes.ts";
import { attempt, type ReadContext, Unsupported } from "../read/context.ts";
import { lowerFunction } from "./lower.ts";
import { LIBC_BUILTIN } from "./parse/builtins.ts";
import { BodyParser } from "./parse/statements.ts";
import { ValueTypes } from "./parse/value_types.ts";
import type { Extern, FunctionBody, TranslatedRoutine } from "./tree.ts";

const LIBC_HEADER =
  /^(assert|ctype|malloc|math|stdio|stdlib|strings?|time|unistd|wchar|corecrt\w*|vcruntime\w*)\.h$/;

/** Returns the routines that a routine calls or takes the address of. */
export function calleesOf({ code }: TranslatedRoutine): readonly TranslatedRoutine[] {
  return code?.callees ?? [];
}

/** Returns the routines, followed by all that they need, directly or not. */
export function withCallees(routines: Iterable<TranslatedRoutine>): Set<TranslatedRoutine> {
  const found = new Set(routines);
  for (const routine of found) for (const callee of calleesOf(routine)) found.add(callee);
  return found;
}

/** Rejects the types that a routine would hold in another way than a call from JS passes them. */
export function checkExportable(type: ModelFunction, declarations: DeclarationMap): void {
  if (type.parameters.some(({ transparent }) => transparent)) {
    throw new Unsupported("takes a transparent union");
  }
  for (const each of [type.result, ...type.parameters.map(({ type }) => type)]) {
    const found = resolve(each, declarations);
    if (found.kind === "builtin" && found.name !== "char" && found.name !== "vaList") {
      throw new Unsupported(
        `passes ${found.name === "longDouble" ? "a long double" : "a 128-bit integer"}`,
      );
    }
  }
}

/** Like `attempt`. Every stage is recursive, so it also rejects code that exhausts the JS stack. */
export function attemptTranslation<T>(translate: () => T): T | Unsupported {
  try {
    return attempt(translate);
  } catch (error) {
    if (!(error instanceof RangeError && /call stack/.test(error.message))) throw error;
    return new Unsupported("is nested too deeply");
  }
}

export class Linker {
  readonly context: ReadContext;
  /** The last declaration of each function and variable, which has its final type and symbol. */
  readonly globals: ReadonlyMap<string, Cursor>;
  readonly #types: ValueTypes;
  readonly #overloaded = new Set<string>();
  readonly #routines = new Map<string, TranslatedRoutine>();
  readonly #externs = new Map<string, Extern>();

  constructor(context: ReadContext) {
    this.context = context;
    this.#types = new ValueTypes(context);
    const cursors = context.ofKind(CursorKind.function, CursorKind.variable);
    const globals = this.globals = new Map<string, Cursor>();
    for (const cursor of cursors) {
      const earlier = globals.get(cursor.name);
      if (earlier && earlier.identity !== cursor.identity) this.#overloaded.add(cursor.name);
      globals.set(cursor.name, cursor);
    }
  }

  /** Translates a function of the header. Throws `Unsupported` if it, or a callee, cannot be. */
  function(name: string): TranslatedRoutine {
    return this.#checked(this.#routineOf(name));
  }

  /** Finishes the translation of a macro's parsed body, and throws as `function` does. */
  macro(name: string, parsed: FunctionBody): TranslatedRoutine {
    return this.#checked({ name, code: lowerFunction(parsed, (name) => this.#link(name)) });
  }

  /** A recursive callee can fail after its caller has been translated, so all are checked. */
  #checked(routine: TranslatedRoutine): TranslatedRoutine {
    const failed = [...withCallees([routine])].find(({ failure }) => failure !== undefined);
    if (!failed) return routine;
    const via = failed === routine ? "" : `needs ${failed.name}, which `;
    throw new Unsupported(via + failed.failure);
  }

  #routineOf(name: string): TranslatedRoutine {
    const known = this.#routines.get(name);
    if (known) return known;
    const routine: TranslatedRoutine = { name };
    this.#routines.set(name, routine);
    const code = attemptTranslation(() => {
      if (this.#overloaded.has(name)) throw new Unsupported("is overloaded");
      const definition = this.globals.get(name)!.definition;
      if (!definition) throw new Unsupported("is static and has no body");
      const parsed = new BodyParser(this.#types, definition).function();
      const lowered = lowerFunction(parsed, (name) => this.#link(name));
      if (this.#types.prototypeOf(definition.type)?.fixedCount === undefined) return lowered;
      throw new Unsupported("is variadic");
    });
    if (code instanceof Unsupported) routine.failure = code.message;
    else routine.code = code;
    return routine;
  }

  #link(name: string): TranslatedRoutine | Extern {
    if (LIBC_BUILTIN.test(name)) return { symbol: name.replace("__builtin_", ""), inLibc: true };
    const known = this.#externs.get(name);
    if (known) return known;
    const cursor = this.globals.get(name);
    // A name that is missing here was declared `extern` inside the function.
    if (!cursor) return { symbol: name, inLibc: false };
    if (this.#overloaded.has(name)) throw new Unsupported(`calls ${name}, which is overloaded`);
    if (cursor.kind === CursorKind.function && cursor.hasAttributes) {
      const problem = attempt(() => checkCallable(cursor));
      if (problem instanceof Unsupported) {
        throw new Unsupported(`needs ${name}, which ${problem.message}`);
      }
    }
    if (cursor.kind === CursorKind.function && (!cursor.isExternal || cursor.definition)) {
      // A C99 `inline` function may have no symbol, so its body is preferred.
      const routine = this.#routineOf(name);
      if (!cursor.isExternal || routine.failure === undefined) return routine;
    }
    // `dlsym` wants the symbol without the `_` that Apple's systems put before it.
    const isApple = this.context.target.os === "darwin";
    const symbol = isApple ? cursor.symbol.replace(/^_/, "") : cursor.symbol;
    const extern = { symbol, inLibc: this.#isInLibc(cursor) };
    this.#externs.set(name, extern);
    return extern;
  }

  #isInLibc(cursor: Cursor): boolean {
    const path = this.context.unit.locationOf(cursor).file?.path;
    if (path === undefined || this.context.isOwn(cursor)) return false;
    const folder = dirname(path);
    return basename(folder) === "bits" || basename(path).startsWith("vcruntime") ||
      LIBC_HEADER.test(basename(path)) && existsSync(join(folder, "stdlib.h"));
  }
}
