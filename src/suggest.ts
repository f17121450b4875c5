/** Edits (insert, delete, change, or swap two neighbours) that turn one word into the other. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const changed = rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      row.push(Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, changed, swapped ? rows[i - 2][j - 2] + 1 : Infinity));
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

/** Whether one edit at most parts two words, whatever their case. */
export const isOneEditApart = (a: string, b: string): boolean =>
  Math.abs(a.length - b.length) <= 1 && editDistance(a.toLowerCase(), b.toLowerCase()) <= 1;

/** ` (did you mean X?)` for the known name nearest to a misspelt one, or nothing if none is near. */
export function didYouMean(word: string, known: Iterable<string>): string {
  let best = "";
  let least = Math.min(3, Math.max(1, word.length / 3)) + 0.5;
  for (const name of known) {
    if (Math.abs(name.length - word.length) > least) continue;
    const distance = editDistance(word.toLowerCase(), name.toLowerCase());
    if (distance < least) {
      best = name;
      least = distance;
    }
  }
  return best ? ` (did you mean ${best}?)` : "";
}
