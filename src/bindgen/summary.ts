/** The report that the command prints to standard error. */
import { plural } from "../plural.ts";
import { type Declaration, type Header, isScalar } from "./model.ts";

const MOST_NAMES = 3;
const MOST_REASONS = 8;
const MOST_LENGTHS = 20;

const NOUNS: Readonly<Record<Declaration["kind"], string>> = {
  function: "function",
  type: "type",
  constant: "constant",
  variable: "variable",
  inline: "translated function",
  forwarder: "function-like macro",
  alias: "alias",
};

function someOf(items: readonly { name: string }[]): string {
  const more = items.length > MOST_NAMES ? ` and ${items.length - MOST_NAMES} more` : "";
  return items.slice(0, MOST_NAMES).map(({ name }) => name).join(", ") + more;
}

/** Keeps one item for each name, however many targets have it. */
function distinct<T extends { name: string }>(items: readonly T[]): T[] {
  return [...new Map(items.map((item) => [item.name, item])).values()];
}

/** Returns the guessed lengths and the doubtful ones, each list under a title that says what to do. */
export function lengthReports(headers: readonly Header[]): { title: string; lines: string[] }[] {
  const notes = headers.flatMap(({ lengthNotes = [] }) => lengthNotes);
  const linesOf = (isGuess: boolean, uncounted: string): string[] => [
    ...new Set(
      notes.filter((note) => note.isGuess === isGuess).map(({ place, count }) =>
        count === undefined
          ? `${place} ${uncounted}`
          : `${JSON.stringify(place)}: ${JSON.stringify(count)}`
      ),
    ),
  ];
  const [guesses, doubts] = [
    linesOf(true, "is read up to its NUL"),
    linesOf(false, "may have more elements, but no member counts them"),
  ];
  return [{
    title: `Guessed ${
      plural(guesses.length, "length")
    }. To turn a guess off, set its place to false under "lengths" in --config:`,
    lines: guesses,
  }, {
    title: `Did not guess ${
      plural(doubts.length, "length")
    }. Copy each right line to "lengths" in --config, and set the rest to false:`,
    lines: doubts,
  }].filter(({ lines }) => lines.length > 0);
}

export function summaryOf(headers: readonly Header[]): string[] {
  const declarations = distinct(headers.flatMap((header) => [...header.declarations.values()]));
  const omissions = distinct(headers.flatMap((header) => header.omissions));
  const byKind = Object.groupBy(declarations, ({ kind }) => kind);
  const counts = Object.entries(NOUNS).flatMap(([kind, noun]) => {
    const ofKind = byKind[kind as Declaration["kind"]];
    return ofKind ? [plural(ofKind.length, noun)] : [];
  });
  const reasons = [...Map.groupBy(omissions, ({ reason }) => reason)]
    .sort(([, a], [, b]) => b.length - a.length).slice(0, MOST_REASONS);
  const strings = declarations.filter((each) => each.kind === "type" && isScalar(each.type, "Z"));
  const targets = headers.map(({ target }) => target.name).join(", ");
  return [
    `Generated ${counts.join(", ") || "nothing"} for ${targets}.`,
    omissions.length > 0 && `Left out ${omissions.length}, listed at the end of the module:`,
    ...reasons.map(([reason, names]) => `  ${someOf(names)}: ${reason}`),
    ...lengthReports(headers).flatMap(({ title, lines }) => [
      title,
      ...lines.slice(0, MOST_LENGTHS).map((line) => `  ${line}`),
      lines.length > MOST_LENGTHS &&
      `  and ${lines.length - MOST_LENGTHS} more, listed at the end of the module`,
    ]),
    strings.length > 0 &&
    `Taken as strings: ${
      someOf(strings)
    }. If C wants one back, list it under "handles" in --config.`,
    !byKind.function && !byKind.inline &&
    "No function was found. If they are in headers that these include, name those too.",
  ].filter((line) => line !== false);
}
