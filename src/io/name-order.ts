let collator: Intl.Collator | undefined;

/** Orders names with the numbers in them by value. A collator is slow to start, so there is none until it is needed. */
export function byNumber(a: string, b: string): number {
  if (/^\d{1,15}$/.test(a) && /^\d{1,15}$/.test(b)) return Number(a) - Number(b);
  collator ??= new Intl.Collator("en", { numeric: true });
  return collator.compare(a, b);
}
