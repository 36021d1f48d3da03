/** What a generated module needs at run time. */
import { prepare, type Prepared } from "../abi/prepare.ts";
import { checkName, checkObject, checkOptions, mismatch } from "../arguments.ts";
import { BIND_OPTIONS, bindLazy, bindPrepared } from "../calls/bind.ts";
import { type Callee, declarations } from "../calls/callee.ts";
import { LazyFunction, type Resolver } from "../calls/lazy_function.ts";
import { ERROR_READERS } from "../calls/tiers.ts";
import { UnsupportedError } from "../errors.ts";
import { hostTarget } from "../host.ts";
import { InlineFunction } from "../inline/inline_function.ts";
import type { AnyFunc } from "../signature/func_types.ts";
import type { AnyBindOptions, KnownKeys, Returned } from "../signature/infer.ts";
import { deferType } from "../signature/registry.ts";
import type { Pointer, TypeSpec } from "../types/values.ts";
import { lazyVariable, type Variable } from "./variable.ts";
import {
  type Library,
  type LibraryName,
  load,
  type LoadOptions,
  type OpenLibrary,
  toOpenLibrary,
} from "./library.ts";

/** Options of `lazyLibrary`. */
export interface LazyLibraryOptions {
  /** The targets that the declarations hold for, such as `"linux-x64"`. By default, any. */
  readonly targets?: readonly string[];
  /** On an unlisted platform, uses the first target's declarations instead of throwing. */
  readonly anyTarget?: boolean;
  /** Folders to search before the system's, as for `load`. */
  readonly folders?: readonly (string | URL)[];
}

/** A library that is loaded when one of its functions or variables is first used. */
export interface LazyLibrary {
  /** The target whose declarations are in use. */
  readonly target: string;
  /** Loads and returns the library. A name or options throw if it is already loaded. */
  open(name?: LibraryName | null, options?: LoadOptions): Library;
  /** Loads the library, and returns whether it exports a declared function or variable. */
  has(declared: object | undefined): boolean;
  /** Loads the library, and returns a declared function bound with `async`, `errno` or `unwind`. */
  bind<Args extends unknown[], Result, const Options extends Omit<AnyBindOptions, "aggregates">>(
    fn: (...args: Args) => Result,
    options: Options & KnownKeys<Options, Omit<AnyBindOptions, "aggregates">>,
  ): (...args: Args) => Returned<Result, Options>;
  /**
   * Declares a function. It is described, looked up and bound at its first call. `describe` is
   * passed `detail`, so that many declarations can share one `describe`.
   */
  func<Fn extends (...args: never[]) => unknown>(
    symbol: string,
    describe: (detail: never) => AnyFunc,
    detail?: unknown,
  ): Fn;
  /**
   * Declares a function that was translated from C. It checks its arguments as `func`'s do, and then
   * runs `routine`, which takes and returns the values that `intrinsics` works with. Its `pointer`
   * is an address at which C can call it.
   */
  inline<Fn extends (...args: never[]) => unknown>(
    name: string,
    describe: (detail: never) => AnyFunc,
    routine: (...args: never[]) => unknown,
    detail?: unknown,
  ): Fn & { readonly pointer: Pointer };
  /** Declares a type. It is described when it is first used, which makes importing it cheap. */
  type<T extends object>(describe: () => T): T;
  /** Declares a variable. The value of an `unsized` array, such as `char text[]`, is its address. */
  variable<const T extends TypeSpec>(
    symbol: string,
    type: T,
    options?: { readonly unsized?: boolean },
  ): Variable<T>;
}

/** A function or variable that was declared. Only a function has a `describe`. */
class Declared {
  // Declared only: a large module creates thousands of these at import, and class fields slow that.
  declare readonly open: () => OpenLibrary;
  declare readonly symbol: string;
  declare readonly describe?: (detail: never) => AnyFunc;
  declare private readonly detail: unknown;

  constructor(
    open: Declared["open"],
    symbol: string,
    describe?: Declared["describe"],
    detail?: unknown,
  ) {
    this.open = open;
    this.symbol = checkName("symbol", symbol);
    this.describe = describe;
    this.detail = detail;
  }

  callee(): Callee {
    const library = this.open();
    return library.calleeAt(library.addressOf(this.symbol, false)!, this.symbol);
  }

  lookUp(): [Prepared, Callee] {
    return [prepare(this.describe!(this.detail as never), undefined, hostTarget()), this.callee()];
  }
}

const resolver: Resolver<Declared> = (lazy, declared) => bindLazy(lazy, ...declared.lookUp(), {});

function chooseTarget(options: LazyLibraryOptions | undefined): string {
  const host = hostTarget().name;
  const kinds = { targets: "any", anyTarget: "boolean", folders: "any" } as const;
  const { targets = [host], anyTarget } = checkOptions("options", options, kinds);
  if (!Array.isArray(targets) || targets.length === 0) {
    throw new TypeError(mismatch("options.targets", "an array of targets", targets));
  }
  if (targets.includes(host)) return host;
  if (anyTarget) return targets[0];
  const advice = `generate it with --target ${host}`;
  throw new UnsupportedError(`a module for ${targets.join(", ")}`, host, advice);
}

/**
 * Declares a library without loading it. The modules of `tsdc bindgen` are built on this. Throws
 * `UnsupportedError` if this platform is not among `targets`.
 *
 * ```ts
 * import { func, lazyLibrary } from "tsdc";
 *
 * const libc = lazyLibrary("c");
 * const abs: (value: number) => number = libc.func("abs", () => func(["i"], "i"));
 * abs(-7); // => 7
 * await libc.bind(abs, { async: true })(-8); // => 8
 * ```
 */
export function lazyLibrary(name: LibraryName | null, options?: LazyLibraryOptions): LazyLibrary {
  const target = chooseTarget(options);
  const folders = options?.folders;
  /** These are bound as soon as the library is loaded: see `ERROR_READERS`. */
  const errorReaders: LazyFunction<Declared>[] = [];
  let library: OpenLibrary | undefined;

  function open(file?: LibraryName | null, options?: LoadOptions): OpenLibrary {
    if (library && file === undefined && options === undefined) return library;
    if (library) throw new Error(`${library.path} is already loaded: open() must come first`);
    const withFolders = {
      folders,
      ...options === undefined ? {} : checkObject("options", options),
    };
    library = toOpenLibrary(load(file === undefined ? name : file, withFolders));
    for (const reader of errorReaders) {
      if (library.addressOf(reader.declaration.symbol, true)) reader.resolve();
    }
    return library;
  }

  function declarationOf(value: unknown): Declared | undefined {
    const found = Object(value) === value && declarations.get(value as object);
    return found instanceof Declared && found.open === open ? found : undefined;
  }

  function notDeclared(value: unknown): TypeError {
    const problem = mismatch("argument 1", "a function that this library exports", value);
    return new TypeError(`${problem}; for a macro, use the function that it calls`);
  }

  return {
    target,
    open,
    has(declared): boolean {
      // A module exports `undefined` for a function that only another target declares.
      if (declared === undefined) return false;
      if (InlineFunction.behind(declared)) return true;
      const found = declarationOf(declared);
      if (!found) throw notDeclared(declared);
      return open().addressOf(found.symbol, true) !== null;
    },
    bind(fn, options): never {
      const checked = checkOptions("options", options, BIND_OPTIONS);
      const inline = InlineFunction.behind(fn);
      if (inline) return inline.bind(checked) as never;
      const found = declarationOf(fn);
      if (!found?.describe) throw notDeclared(fn);
      return bindPrepared(...found.lookUp(), checked) as never;
    },
    func(symbol, describe, detail): never {
      const lazy = new LazyFunction(resolver, new Declared(open, symbol, describe, detail));
      const fn = lazy.toFunction();
      declarations.set(fn, lazy.declaration);
      if (ERROR_READERS.has(symbol)) errorReaders.push(lazy);
      return fn as never;
    },
    inline(name, describe, routine, detail): never {
      return new InlineFunction(checkName("name", name), describe, routine, detail).call as never;
    },
    type: (describe): never => deferType(describe) as never,
    variable(symbol, type, options): never {
      const { unsized = false } = checkOptions("options", options, { unsized: "boolean" });
      const declared = new Declared(open, symbol);
      const variable = lazyVariable(open, symbol, type, unsized);
      declarations.set(variable, declared);
      return variable as never;
    },
  };
}
