/** Finds the type of a macro that initialises a struct, and then its value. */
import type { ClangType } from "../clang/type.ts";
import { type Declarations, type Definition, isRecord, resolve } from "../model.ts";
import { Initializer } from "./initializers.ts";
import type { Probe } from "./probes.ts";
import { Inexpressible } from "./scope.ts";

/** A name without what differs between `GIT_BUF_INIT`, `git_buf` and `GitBuf`. */
function stemOf(name: string): string {
  return name.replace(/_(t|INIT|INITIALI[SZ]ER)$/, "").replaceAll("_", "").toLowerCase();
}

export class StructMacros {
  readonly declarations: Declarations;
  readonly chosen: Readonly<Record<string, string>>;
  /** They must be run before any value that this gives is asked for. */
  readonly probes: Probe[] = [];
  readonly #records: readonly string[];
  readonly #recordsByStem: ReadonlyMap<string, string[]>;

  /** `chosen` has the user's own choice of type for some brace lists. */
  constructor(
    declarations: Declarations,
    chosen: Readonly<Record<string, string>>,
  ) {
    this.declarations = declarations;
    this.chosen = chosen;
    this.#records = [...declarations.keys()].filter((name) =>
      isRecord(resolve({ kind: "named", name }, declarations))
    );
    this.#recordsByStem = Map.groupBy(this.#records, stemOf);
  }

  /** For a macro such as `(Point){ 1, 2 }`. */
  literal(macro: string, type: ClangType): () => Definition {
    const spelling = type.spelling.replace(/^const /, "");
    const record = this.#records.find((name) => this.#spellingOf(name) === spelling);
    if (record) return this.#read(`(${macro})`, record);
    throw new Inexpressible("is a value of a type that is not in the module");
  }

  /** For a macro such as `{ 1, 2 }`, whose type C leaves to whoever uses it. */
  braceList(macro: string): () => Definition {
    const isChosen = Object.hasOwn(this.chosen, macro);
    const candidates = isChosen
      ? [this.chosen[macro]]
      : this.#recordsByStem.get(stemOf(macro)) ?? [];
    const meanings = new Set(
      candidates.map((name) => resolve({ kind: "named", name }, this.declarations)),
    );
    if (meanings.size === 1 && this.#records.includes(candidates[0])) {
      return this.#read(`((${this.#spellingOf(candidates[0])})${macro})`, candidates[0]);
    }
    throw new Inexpressible('is a brace list, whose type "initializers" in --config can give');
  }

  #spellingOf(record: string): string {
    const found = this.declarations.get(record);
    return found?.kind === "type" && found.spelling || record;
  }

  #read(expression: string, name: string): () => Definition {
    const { probes, value } = new Initializer(
      expression,
      { kind: "named", name },
      this.declarations,
    );
    this.probes.push(...probes);
    return () => ({ kind: "constant", value: value(), record: name });
  }
}
