import type { ExplainedLayout, ExplainedValue, Explanation } from "./explain.ts";

const CONVENTION_NAMES: Readonly<Record<Explanation["convention"], string>> = {
  sysv: "System V x64",
  win64: "Microsoft x64",
  aapcs64: "AAPCS64",
  "apple-arm64": "Apple arm64",
  "windows-arm64": "Windows arm64",
  syscall: "system call",
};

/** Indents rows and lines their columns up. */
function table(rows: readonly (readonly string[])[]): string[] {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((width, row) => Math.max(width, row[column].length), 0)
  );
  return rows.map((row) =>
    `  ${row.map((cell, column) => cell.padEnd(widths[column])).join("  ")}`.trimEnd()
  );
}

function definitionLines({ name, size, align, members }: ExplainedLayout): string[] {
  const rows = members.map((member) => [
    `  ${member.declaration};`,
    `// offset ${member.offset}, size ${member.size}`,
  ]);
  return table([[`${name} {`, `// size ${size}, align ${align}`], ...rows, ["};", ""]]);
}

function whereabouts({ pieces, indirect }: ExplainedValue, referent: string): string {
  if (pieces.length === 0) return "nowhere (it is empty)";
  if (pieces.some(({ offset }) => offset > 0)) {
    return pieces
      .map(({ location, offset, size }) => `${location} (bytes ${offset}-${offset + size - 1})`)
      .join(", ");
  }
  const locations = pieces.map(({ location }) => location).join(" and ");
  return indirect ? `${locations} (the address of ${referent})` : locations;
}

export function explanationLines(explanation: Explanation): string[] {
  const { parameters, result, stackBytes, vectorCount } = explanation;
  const rows = parameters.map((value, index) => [
    `${index + 1}`,
    value.type,
    whereabouts(value, "a copy"),
  ]);
  rows.push(["result", result?.type ?? "void", result ? whereabouts(result, "room for it") : ""]);
  return [
    "C",
    ...explanation.layouts.flatMap(definitionLines),
    `  ${explanation.c}`,
    "",
    "TypeScript",
    `  ${explanation.typescript}`,
    "",
    `On ${explanation.target} (${CONVENTION_NAMES[explanation.convention]})`,
    ...table(rows),
    ...(stackBytes > 0 ? [`  The caller reserves ${stackBytes} bytes of stack.`] : []),
    ...(vectorCount === undefined ? [] : [`  al counts the vector registers: ${vectorCount}.`]),
  ];
}
