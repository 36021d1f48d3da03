/** The result of one set of checks. */

export class Outcome {
  total = 0;
  readonly failures: string[] = [];
  /** How many cases each named rule left out. */
  readonly excluded = new Map<string, number>();

  get passed(): number {
    return this.total - this.failures.length;
  }

  /** Runs one check, which gives its mismatch if it has one. */
  async record(subject: string, check: () => Promise<string | undefined> | string | undefined) {
    this.total++;
    let mismatch: string | undefined;
    try {
      mismatch = await check();
    } catch (error) {
      mismatch = `threw ${error}`;
    }
    if (mismatch) this.failures.push(`${subject}\n    ${mismatch}`);
  }

  /** The first `count` candidates that no rule names. The others are counted. */
  admit<T>(candidates: Iterable<T>, count: number, ruleFor: (candidate: T) => string | undefined) {
    const admitted: T[] = [];
    for (const candidate of candidates) {
      if (admitted.length === count) break;
      const rule = ruleFor(candidate);
      if (rule) this.excluded.set(rule, (this.excluded.get(rule) ?? 0) + 1);
      else admitted.push(candidate);
    }
    return admitted;
  }

  report(title: string, mostFailures = 10): string {
    return [
      `${title}: ${this.passed} of ${this.total}`,
      ...[...this.excluded].map(([rule, count]) => `  left out ${count}: ${rule}`),
      ...this.failures.slice(0, mostFailures).map((failure) => `  FAILED ${failure}`),
    ].join("\n");
  }
}
