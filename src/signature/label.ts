const LONGEST_LABEL = 60;

/** How errors name a function that has no symbol. */
export function signatureLabel(text: string): string {
  return JSON.stringify(text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL)}…` : text);
}
