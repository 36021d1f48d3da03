export function figure(value) {
  return Number(value.toPrecision(value < 10 ? 2 : 3)).toLocaleString("en-US");
}

export const verdict = (met) => met ? "met" : "MISSED";

export function printTable(header, rows) {
  const widths = header.map((_, column) =>
    Math.max(...[header, ...rows].map((row) => row[column].length))
  );
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  console.log(
    [header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n") + "\n",
  );
}
