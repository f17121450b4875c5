let collator: Intl.Collator | undefined;

/** Orders names with the numbers in them by value. A collator is slow to start, so there is none until it is needed. */
export function byNumber(a: string, b: string): number {
  collator ??= new Intl.Collator("en", { numeric: true });
  return collator.compare(a, b);
}
