import type { RawFunction } from "../../runtimes/runtime.ts";
import { prepare, type Prepared } from "../abi/prepare.ts";
import { checkName, checkObject, checkOptions, type OptionKinds } from "../arguments.ts";
import { BIND_OPTIONS, bindLazy, bindPrepared } from "../calls/bind.ts";
import { type Callee, calleesOfFunctions } from "../calls/callee.ts";
import { argumentTypes } from "../calls/frame_layout.ts";
import { LazyFunction } from "../calls/lazy_function.ts";
import { ERROR_READERS } from "../calls/tiers.ts";
import { hostTarget } from "../host.ts";
import type { Bound, Checked } from "../signature/call_types.ts";
import type { SignatureSpec } from "../signature/func_types.ts";
import { isFunctionType } from "../signature/function_type.ts";
import type { BindOptionsWith, Complaint, KnownKeys, NoOptions } from "../signature/infer.ts";
import type { Thread } from "../types/values.ts";
import {
  type Library,
  type LibraryName,
  load,
  type LoadOptions,
  type OpenLibrary,
  toOpenLibrary,
} from "./library.ts";
import {
  type CheckedVariable,
  checkVariable,
  isVariable,
  type NullIfOptional,
  type VariableDefinition,
  variableProperty,
  type VariableValue,
  type WritableVariables,
} from "./variable.ts";

/** One function in a `dlopen` table. */
export interface SymbolDefinition<S extends SignatureSpec = string, Async = boolean>
  extends BindOptionsWith<Async> {
  /** Its signature. */
  readonly signature: S;
  /** The exported name, if it is not the entry's key. */
  readonly name?: string;
  /** Makes the entry `null` if the symbol is missing, instead of throwing `SymbolError`. */
  readonly optional?: boolean;
}

/** A table of synchronous or async functions with signature strings. See also `LibraryTable`. */
export type SymbolTable = Readonly<Record<string, string | SymbolDefinition>>;

/** @internal */
export type AnyDefinition = SymbolDefinition<SignatureSpec, boolean | Thread>;

/** Any table that `dlopen` accepts, including what `prototypes()` returns: functions and variables. */
export type LibraryTable = Readonly<
  Record<string, SignatureSpec | AnyDefinition | VariableDefinition>
>;

/** @internal */
export type CheckedTable<Table> = {
  [Key in keyof Table]: Table[Key] extends string
    ? Complaint<Table[Key], Checked<Table[Key], NoOptions>>
    : Table[Key] extends AnyDefinition ?
        & {
          signature: Complaint<
            Table[Key]["signature"],
            Checked<Table[Key]["signature"], Table[Key]>
          >;
        }
        & KnownKeys<Table[Key], AnyDefinition>
    : Table[Key] extends VariableDefinition ? CheckedVariable<Table[Key]>
    : unknown;
};

/** @internal */
export type BoundEntry<Entry> = Entry extends SignatureSpec ? Bound<Entry>
  : Entry extends AnyDefinition ?
      | Bound<Entry["signature"], Entry>
      | NullIfOptional<Entry>
  : VariableValue<Entry>;

/** What `dlopen` returns. Disposing it closes it. */
export interface Bindings<Table extends LibraryTable> extends Disposable {
  /** One function or variable for each entry of the table. */
  readonly symbols:
    & { readonly [Key in keyof Table]: BoundEntry<Table[Key]> }
    & WritableVariables<Table>;
  /** The library, for `find`. */
  readonly library: Library;
  /** Unloads the library. Its functions and variables then throw. */
  close(): void;
}

const ENTRY_OPTIONS: OptionKinds = {
  signature: "any",
  name: "string",
  optional: "boolean",
  ...BIND_OPTIONS,
};

/** A larger table binds each function at its first call, since most are never called. */
const MOST_BOUND_AT_ONCE = 64;

interface FunctionEntry {
  readonly options: Partial<AnyDefinition>;
  readonly prepared: Prepared;
}

type Entry = FunctionEntry | { readonly options: VariableDefinition; readonly prepared?: never };

function toEntry(definition: unknown): Entry {
  if (isVariable(definition)) return { options: checkVariable(definition) };
  const options: Partial<AnyDefinition> =
    typeof definition === "string" || isFunctionType(definition)
      ? { signature: definition as SignatureSpec }
      : { ...checkOptions("definition", checkObject("definition", definition), ENTRY_OPTIONS) };
  const prepared = prepare(options.signature, options.aggregates, hostTarget());
  if (prepared.plan.convention !== "syscall") return { options, prepared };
  throw new TypeError("a system call has no symbol; use bind()");
}

/** Checks every entry before the library's code runs. A repeated definition is checked once. */
function toEntries(table: LibraryTable, keys: readonly string[]): Entry[] {
  const known = new Map<unknown, Entry>();
  return keys.map((key) => {
    try {
      const definition = table[key];
      const entry = known.get(definition) ??
        known.set(definition, toEntry(definition)).get(definition)!;
      checkName("name", entry.options.name ?? key);
      return entry;
    } catch (error) {
      if (error instanceof Error) error.message = `entry ${JSON.stringify(key)}: ${error.message}`;
      throw error;
    }
  });
}

/** Looks the symbol up now. With `lazy`, the rest of the binding waits for the first call. */
function bindEntry(
  library: OpenLibrary,
  key: string,
  { options, prepared }: FunctionEntry,
  lazy: boolean,
): RawFunction | null {
  const name = options.name ?? key;
  const address = library.addressOf(name, options.optional ?? false);
  if (address === null) return null;
  const callee = (): Callee => library.calleeAt(address, name);
  if (!lazy || ERROR_READERS.has(name)) return bindPrepared(prepared, callee(), options);
  const fn = new LazyFunction((self) => bindLazy(self, prepared, callee(), options), undefined)
    .toFunction();
  calleesOfFunctions.set(fn, callee);
  const length = prepared.signature.open ? 0 : argumentTypes(prepared).length;
  Object.defineProperty(fn, "length", { value: length });
  return Object.defineProperty(fn, "name", { value: name });
}

/**
 * Opens a library and binds a table of its functions and variables. Throws `SignatureError` or
 * `TypeError` for a bad entry, `LoadError` for the library, and `SymbolError` for a missing symbol.
 *
 * ```ts
 * import { dlopen } from "tsdc";
 *
 * using libc = dlopen("c", { strlen: "Z)L", abs: "i)i" });
 * libc.symbols.strlen("four"); // => 4n
 * ```
 */
export function dlopen<const Table extends LibraryTable>(
  name: LibraryName | null | undefined,
  table: Table & CheckedTable<Table>,
  options?: LoadOptions,
): Bindings<Table> {
  const keys = Object.keys(checkObject("table", table));
  const entries = toEntries(table, keys);
  const library = toOpenLibrary(load(name, options));
  const close = (): void => library[Symbol.dispose]();
  const symbols = {} as Bindings<Table>["symbols"];
  const lazy = keys.length > MOST_BOUND_AT_ONCE;
  try {
    keys.forEach((key, index) => {
      const entry = entries[index];
      const property = entry.prepared
        ? {
          value: bindEntry(library, key, entry, lazy),
          enumerable: true,
          writable: true,
          configurable: true,
        }
        : variableProperty(library, key, entry.options);
      Object.defineProperty(symbols, key, property);
    });
  } catch (error) {
    close();
    throw error;
  }
  return { symbols, library, close, [Symbol.dispose]: close };
}
