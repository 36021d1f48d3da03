/**
 * libclang does not evaluate macros. So the headers are followed by "probes": lines
 * of C that each use a macro in a declaration, whose type and value can then be read.
 */
import type { Cursor } from "../clang/ast.ts";
import { CursorKind } from "../clang/kinds.ts";
import { ParseFlag } from "../clang/unit.ts";
import { type HeaderSource, PROBE_FILE } from "./source.ts";

export interface Probe {
  /** Returns one line of C that declares a variable, typedef or function called `name`. */
  code(name: string): string;
  /** Receives that declaration, or `undefined` if the line has an error. Do not keep the cursor. */
  answer(declaration: Cursor | undefined): void;
  /** If the header has undefined `macro`, then `otherwise` is called in place of `answer`. */
  readonly needs?: { readonly macro: string; otherwise(): void };
}

const PREFIX = "tsdc_probe_";
const LINES_EACH = 5;

const ARGUMENTS = [
  "-ferror-limit=0",
  "-fno-spell-checking",
  "-Wno-everything",
  "-Wno-fatal-errors",
  "-Werror=excess-initializers",
  // Otherwise a macro for `const` or for an attribute would pass for the type `int`.
  "-Werror=implicit-int",
];

function linesOf({ code, needs }: Probe, index: number): string {
  const condition = needs ? `#ifdef ${needs.macro}` : "#if 1";
  return `${condition}\n${code(PREFIX + index)}\n#else\nint ${PREFIX}${index}_absent;\n#endif\n`;
}

/** Returns a probe that initialises a variable with `expression`, which must be constant. */
export function valueProbe(expression: string): Probe["code"] {
  // Without parentheses, a list such as `1, 2` is an error instead of a comma expression.
  return (name) => `static __auto_type ${name} = ${expression};`;
}

/** Returns the probes that clang skipped while it recovered from an earlier one's error. */
function runOnce(
  source: HeaderSource,
  prelude: readonly string[],
  probes: readonly Probe[],
  flags: number,
): Probe[] {
  const text = [...prelude, probes.map(linesOf).join(""), `int ${PREFIX}end;`].join("\n");
  const parsed = source.parseProbes(text, ARGUMENTS, flags);
  using unit = parsed.unit;
  const firstLine = parsed.firstLine + prelude.length;
  const failed = new Set(
    unit.errors.filter(({ file }) => file?.path.endsWith(PROBE_FILE))
      .map(({ line }) => Math.floor((line - firstLine) / LINES_EACH)),
  );
  const kinds: number[] = [CursorKind.variable, CursorKind.typedef];
  if (flags !== ParseFlag.skipBodies) kinds.push(CursorKind.function);
  const declared = new Map(
    unit.cursors.filter(({ kind }) => kinds.includes(kind))
      .map((cursor) => [cursor.name, cursor]),
  );
  // If the end was not reached, the errors after the last declaration say nothing of their probes.
  const lastTrusted = declared.has(`${PREFIX}end`)
    ? probes.length
    : Math.max(0, probes.findLastIndex((_, index) => declared.has(PREFIX + index)));
  probes.slice(0, lastTrusted + 1).forEach((probe, index) => {
    if (declared.has(`${PREFIX}${index}_absent`)) return probe.needs?.otherwise();
    // A line with an error may still have a value, but not the right one.
    probe.answer(failed.has(index) ? undefined : declared.get(PREFIX + index));
  });
  return probes.slice(lastTrusted + 1);
}

/** Answers every probe. `prelude` holds lines of C that come before them. */
export function runProbes(
  source: HeaderSource,
  prelude: readonly string[],
  probes: readonly Probe[],
  flags: number = ParseFlag.skipBodies,
): void {
  while (probes.length > 0) probes = runOnce(source, prelude, probes, flags);
}
