/** Where one rank's time goes. A stage's time leaves out the stages inside it, so the parts add up to the whole. */
export class Profile {
  /** @internal Told of each stage as it ends, with its start and end by `performance.now()`. */
  onSpan: ((name: string, start: number, end: number) => void) | undefined;
  readonly #seconds = new Map<string, number>();
  #inner = 0;

  /** `label` is what a trace calls this one span. */
  measure<Result>(stage: string, work: () => Result, label = stage): Result {
    const start = performance.now();
    const outer = this.#inner;
    this.#inner = 0;
    try {
      return work();
    } finally {
      const end = performance.now();
      const elapsed = (end - start) / 1000;
      this.#seconds.set(stage, (this.#seconds.get(stage) ?? 0) + elapsed - this.#inner);
      this.#inner = outer + elapsed;
      this.onSpan?.(label, start, end);
    }
  }

  /** Seconds so far, by stage. */
  get seconds(): Record<string, number> {
    return Object.fromEntries(this.#seconds);
  }

  /** @internal Goes on from another profile's totals. */
  resume(seconds: Readonly<Record<string, number>>): void {
    this.#seconds.clear();
    for (const [stage, total] of Object.entries(seconds)) this.#seconds.set(stage, total);
  }
}
