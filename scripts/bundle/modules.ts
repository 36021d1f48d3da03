// Splits the bundle that esbuild makes back into its modules.
import ts from "typescript";

export interface Module {
  /** The source file's path, or "" for the list of exports. */
  readonly file: string;
  readonly tree: ts.SourceFile;
}

export function parse(text: string): ts.SourceFile {
  return ts.createSourceFile("bundle.js", text, ts.ScriptTarget.Latest, true);
}

/** esbuild starts each module with a comment that holds its path. */
export function modulesOf(bundle: string): Module[] {
  return bundle.split(/^(?=\/\/ \S+\.ts$|export \{)/m).map((text) => ({
    file: /^\/\/ (\S+)/.exec(text)?.[1] ?? "",
    tree: parse(text),
  }));
}

/** Matches the files that any of the patterns name, with no `src/` and no extension. */
export function filesMatching(patterns: readonly string[]): RegExp {
  return new RegExp(`^(src/)?(${patterns.join("|")})\\.ts$`);
}

/** Lists the nodes that pass a test, in the order in which they start. */
export function findAll<Found extends ts.Node>(
  root: ts.Node,
  test: (node: ts.Node) => node is Found,
): Found[] {
  const found: Found[] = [];
  (function visit(node: ts.Node): void {
    if (test(node)) found.push(node);
    node.forEachChild(visit);
  })(root);
  return found;
}

export type Edit = readonly [start: number, end: number, replacement: string];

/** Applies edits that do not overlap. */
export function edited(text: string, edits: readonly Edit[]): string {
  let [result, copied] = ["", 0];
  for (const [start, end, replacement] of [...edits].sort((a, b) => a[0] - b[0])) {
    result += text.slice(copied, start) + replacement;
    copied = end;
  }
  return result + text.slice(copied);
}
