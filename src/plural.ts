/** Returns a count with its noun, such as "1 byte" or "2 aliases". */
export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : noun.endsWith("s") ? "es" : "s"}`;
}
