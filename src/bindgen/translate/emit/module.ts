/** Prints the private part of a module that its translated exports call. */
import type { Header } from "../../model.ts";
import type { IfTyped } from "../../print/helpers.ts";
import { localName, quote } from "../../print/names.ts";
import { calleesOf, withCallees } from "../link.ts";
import type { Expression, Extern, TranslatedRoutine } from "../tree.ts";
import { HALVES_CONSTANTS, HALVES_HELPERS, type HalvesPrinter } from "./halves.ts";
import { printRoutine } from "./statements.ts";

/** Small functions that JavaScript lacks. A module gets only those that it uses. */
const HELPERS: Readonly<Record<string, (type: IfTyped) => string>> = {
  ...HALVES_HELPERS,
  $byteSwap: (type) =>
    `function $byteSwap(x${type(": number")})${type(": number")} {
  return ((x << 24) | ((x & 0xff00) << 8) | ((x >>> 8) & 0xff00) | (x >>> 24)) >>> 0;
}`,
  $popCount: (type) =>
    `function $popCount(x${type(": number")})${type(": number")} {
  x -= (x >>> 1) & 0x55555555;
  x = (x & 0x33333333) + ((x >>> 2) & 0x33333333);
  return Math.imul((x + (x >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}`,
  $toFloat: (type) =>
    `// Going through a double would round twice, so the low bits are first reduced to a sticky bit.
function $toFloat(x${type(": bigint")})${type(": number")} {
  if (x < 0n) return -$toFloat(-x);
  const extra = BigInt(Math.max(0, x.toString(2).length - 32));
  const kept = x >> extra;
  return Math.fround(Number((kept << extra === x ? kept : kept | 1n) << extra));
}`,
  $trap: (type) =>
    `function $trap(builtin${type(": string")})${type(": void")} {
  throw new Error(\`translated C code reached __builtin_\${builtin}\`);
}`,
};

/** As in a compiled program, the process's own symbols come first, so a preloaded malloc is used. */
const LIBC = `const $libc = /* @__PURE__ */ $.lazyLibrary(
  /* @__PURE__ */ $library.target.startsWith("windows") ? "c" : null,
);`;

export class RoutinePrinter {
  readonly #headers: readonly Header[];
  readonly #typed: boolean;
  readonly #names = new Map<TranslatedRoutine, string>();
  /** The name of the constant that each expression for an exported symbol is stored in. */
  readonly #externs = new Map<string, string>();
  readonly #externNames = new Set<string>();
  readonly #primitives = new Set<string>();
  /** The name of each function that computes in halves, by the rest of its text. */
  readonly #halves = new Map<string, string>();
  readonly #type: IfTyped = (text) => this.#typed ? text : "";
  readonly #texts = new Map<TranslatedRoutine, string>();

  /** `headers` has one model for each target. Unless `typed`, the code is plain JavaScript. */
  constructor(headers: readonly Header[], typed: boolean) {
    this.#headers = headers;
    this.#typed = typed;
    const byTarget = this.#headers.map(({ declarations }) =>
      withCallees(
        [...declarations.values()].flatMap((each) => "routine" in each ? [each.routine] : []),
      )
    );
    const all = byTarget.flatMap((routines) => [...routines]);
    for (const routine of all) this.#names.set(routine, `$$${localName(routine.name)}`);
    this.#printAll(all);
    if (this.#renameVariants(byTarget)) this.#printAll(all);
  }

  /** Returns the name of the private function that holds a routine's code. */
  nameOf(routine: TranslatedRoutine): string {
    return this.#names.get(routine)!;
  }

  /** The top-level declarations, each of which a bundler can drop if nothing uses it. */
  get declarations(): string[] {
    const externs = [...this.#externs].map(([code, name]) =>
      `const ${name} = /* @__PURE__ */ ${code};`
    );
    const code = [...externs, ...new Set(this.#texts.values())];
    const uses = (name: string): boolean => code.some((text) => text.includes(name));
    return [
      ...uses("$c.") ? ["const $c = $.intrinsics;"] : [],
      ...externs.some((text) => text.includes("$libc")) ? [LIBC] : [],
      ...this.#halves.size > 0 ? HALVES_CONSTANTS : [],
      ...Object.keys(HELPERS).filter((name) => this.#primitives.has(name))
        .map((name) => HELPERS[name](this.#type)),
      ...code,
      ...Array.from(this.#halves, ([text, name]) => `function ${name}${text}`),
    ];
  }

  #printAll(routines: readonly TranslatedRoutine[]): void {
    const scope = {
      typed: this.#typed,
      linked: (node: Expression): string => this.#linked(node),
      primitive: (name: string): string => (this.#primitives.add(name), name),
      inHalves: (printer: HalvesPrinter): string => {
        const text = printer.text(this.#type);
        if (!this.#halves.has(text)) this.#halves.set(text, `$inHalves${this.#halves.size}`);
        return this.#halves.get(text)!;
      },
    };
    for (const routine of routines) {
      this.#texts.set(routine, printRoutine(this.nameOf(routine), routine.code!, scope));
    }
  }

  /** Gives a routine a name of its own if its code, or a callee's, differs from a namesake's. */
  #renameVariants(byTarget: readonly Set<TranslatedRoutine>[]): boolean {
    const all = byTarget.flatMap((routines) => [...routines]);
    const differing = new Set<string>();
    for (const [name, namesakes] of Map.groupBy(all, ({ name }) => name)) {
      if (new Set(namesakes.map((each) => this.#texts.get(each))).size > 1) differing.add(name);
    }
    for (let count = 0; count !== differing.size;) {
      count = differing.size;
      for (const routine of all) {
        if (calleesOf(routine).some(({ name }) => differing.has(name))) differing.add(routine.name);
      }
    }
    const taken = new Set<string>();
    byTarget.forEach((routines, index) => {
      const suffix = this.#headers[index].target.name.replace("-", "_");
      for (const routine of routines) {
        if (!differing.has(routine.name)) continue;
        // A macro can have the name of a function that it calls.
        let name = `${this.nameOf(routine)}$${suffix}`;
        while (taken.has(name)) name += "_";
        taken.add(name);
        this.#names.set(routine, name);
      }
    });
    return differing.size > 0;
  }

  #externNamed({ symbol }: Extern, code: string): string {
    if (!this.#externs.has(code)) {
      const stem = `$_${localName(symbol)}`;
      let name = stem;
      for (let count = 2; this.#externNames.has(name); count++) name = `${stem}$${count}`;
      this.#externNames.add(name);
      this.#externs.set(code, name);
    }
    return this.#externs.get(code)!;
  }

  #linked(node: Expression): string {
    if ("routine" in node) {
      const name = this.nameOf(node.routine);
      return "signature" in node ? `$c.callback(${name}, ${quote(node.signature)})` : name;
    }
    const { extern } = node as Expression & { extern: Extern };
    const [library, symbol] = [extern.inLibc ? "$libc" : "$library", quote(extern.symbol)];
    if ("signature" in node) {
      return this.#externNamed(
        extern,
        `$c.extern(${library}, ${symbol}, ${quote(node.signature)})`,
      );
    }
    const variable = this.#externNamed(extern, `${library}.variable(${symbol}, "C")`);
    return `$c.address(${variable}.pointer)`;
  }
}
