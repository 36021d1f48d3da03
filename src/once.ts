/** Makes a value on first use, so that importing tsdc loads nothing. A failure is tried again. */
export function once<T extends NonNullable<unknown>>(make: () => T): () => T {
  let value: T | undefined;
  return () => value ??= make();
}
