import { isAggregate } from "../types/ctype.ts";
import { spell } from "../types/spell.ts";
import type { InlineAggregate, InlineSignature, InlineType } from "./inline_signature.ts";

export interface Definition {
  readonly name: string;
  readonly type: InlineAggregate;
  /** Each member's declaration, without its semicolon. */
  readonly members: readonly string[];
}

const ATTRIBUTES: Readonly<Record<string, string | undefined>> = {
  win64: "__attribute__((ms_abi)) ",
  sysv: "__attribute__((sysv_abi)) ",
};

/** Spells types as C, and collects the structs and unions that they need, inner ones first. */
export class CSpelling {
  readonly #byBody = new Map<string, Definition>();

  get definitions(): Definition[] {
    return [...this.#byBody.values()];
  }

  /** Declares `name`, or with no name gives the type alone. */
  declare(type: InlineType | undefined, name = ""): string {
    if (type?.kind === "array") return this.declare(type.element, `${name}[${type.length}]`);
    const base = !type ? "void" : isAggregate(type) ? this.#define(type) : spell(type);
    return name === "" || base.endsWith("*") ? base + name : `${base} ${name}`;
  }

  prototype({ parameters, result, fixedCount, variadic, method, mode }: InlineSignature): string {
    const all = parameters.map((type) => this.declare(type));
    const list = all.slice(0, fixedCount);
    const rest = all.slice(fixedCount);
    if (method) list[0] += " /* this */";
    if (variadic) list.push(rest.length > 0 ? `... /* ${rest.join(", ")} */` : "...");
    return `${ATTRIBUTES[mode] ?? ""}${this.declare(result, `f(${list.join(", ") || "void"})`)};`;
  }

  #define(type: InlineAggregate): string {
    const members = type.members.map((member) => this.declare(member.type, `m${member.name}`));
    const body = `${type.kind} ${members}`;
    const name = `${type.kind} ${type.kind[0]}${this.#byBody.size + 1}`;
    if (!this.#byBody.has(body)) this.#byBody.set(body, { name, type, members });
    return this.#byBody.get(body)!.name;
  }
}
