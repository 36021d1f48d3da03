/** The order of a module's declarations. */
import type { Declaration, Header } from "../model.ts";
import { referencesOf } from "../references.ts";

/** To check a use of a name, TypeScript looks back over what precedes it. Constants use none. */
const KINDS: readonly Declaration["kind"][] = [
  "type",
  "variable",
  "function",
  "forwarder",
  "alias",
  "constant",
];

/** The names of all targets, by kind and as they were read, but each after those that it needs. */
export function orderedNames(headers: readonly Header[]): string[] {
  const all = headers.flatMap(({ declarations }) => [...declarations.values()]);
  const byName = Map.groupBy(all, ({ name }) => name);
  const ordered = new Set<string>();
  const started = new Set<string>();
  const place = (name: string): void => {
    if (ordered.has(name)) return;
    if (started.has(name)) {
      throw new Error(`${name} depends on itself across the targets: generate a module for each`);
    }
    started.add(name);
    for (const reference of byName.get(name)!.flatMap(referencesOf)) {
      if (!reference.indirect) place(reference.name);
    }
    ordered.add(name);
  };
  for (const kind of KINDS) {
    for (const declaration of all) if (declaration.kind === kind) place(declaration.name);
  }
  return [...ordered];
}
