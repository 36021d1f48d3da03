/** Declares, once for a whole module, each type that its functions take or return. */
import { C_NAMES, type ScalarCode } from "../../types/ctype.ts";
import type { ModelType } from "../model.ts";
import { localName } from "./names.ts";
import { indent } from "./text.ts";

const SCALAR_WORDS: Readonly<Record<string, string>> = { v: "void", p: "ptr_void", Z: "string" };

/** Describes a type in words that can be part of an identifier. */
function wordsFor(type: ModelType): string {
  switch (type.kind) {
    case "pointer":
      return `${type.constant ? "constPtr" : "ptr"}_${wordsFor(type.to)}`;
    case "scalar":
      return SCALAR_WORDS[type.code] ?? C_NAMES[type.code as ScalarCode].replaceAll(" ", "_");
    case "named":
    case "builtin":
      return localName(type.name);
    case "owned":
      return `owned_${wordsFor(type.type)}`;
    default:
      return type.kind;
  }
}

/** Gives each distinct piece of code a name. */
class Table {
  readonly names = new Map<string, string>();
  readonly #counts = new Map<string, number>();

  nameOf(code: string, type: ModelType): string {
    let name = this.names.get(code);
    if (name) return name;
    // The prefixes keep these names apart from the module's other helpers.
    const stem = `$${type.kind === "pointer" ? "" : "type_"}${wordsFor(type)}`;
    const count = (this.#counts.get(stem) ?? 0) + 1;
    this.#counts.set(stem, count);
    this.names.set(code, name = count === 1 ? stem : `${stem}$${count}`);
    return name;
  }
}

/**
 * The time that a large module takes to import goes with its size and with its number of closures.
 * Its functions use few types between them: OpenSSL's 5,000 use 1,100.
 */
export class SharedTypes {
  readonly #builders = new Table();
  readonly #inputs = new Table();

  /**
   * Names a function that builds a type. It is a function declaration and not a constant, since for
   * each use of a constant TypeScript searches all the statements before it.
   */
  builder(code: string, type: ModelType): string {
    return this.#builders.nameOf(code, type);
  }

  /** Names the TypeScript type of the arguments that a parameter accepts. */
  input(code: string, type: ModelType): string {
    return this.#inputs.nameOf(code, type);
  }

  get functions(): string[] {
    return Array.from(
      this.#builders.names,
      ([code, name]) => `function ${name}() {\n${indent(`return ${code};`)}\n}`,
    );
  }

  get aliases(): string[] {
    return Array.from(this.#inputs.names, ([code, name]) => `type ${name} = ${code};`);
  }
}
