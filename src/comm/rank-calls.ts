/** Which ranks are in which call, for the message about ranks that are out of step. */

/** By a call's description, its ranks in order. */
export type RankCalls = ReadonlyMap<string, readonly number[]>;

const MOST_LINES = 20;
const MOST_RANGES = 8;

export function joinCalls(first: RankCalls, second: RankCalls): RankCalls {
  const joined = new Map(first);
  for (const [call, ranks] of second) {
    const all = new Set([...(joined.get(call) ?? []), ...ranks]);
    joined.set(
      call,
      [...all].sort((a, b) => a - b),
    );
  }
  return joined;
}

/** Such as "rank 3" or "ranks 0-2, 7". */
function describeRanks(ranks: readonly number[]): string {
  const firsts = ranks.filter((rank, n) => ranks[n - 1] !== rank - 1);
  const lasts = ranks.filter((rank, n) => ranks[n + 1] !== rank + 1);
  const ranges = firsts.map((first, n) => (first === lasts[n] ? `${first}` : `${first}-${lasts[n]}`));
  const rest = ranges.length > MOST_RANGES ? `, ... (${ranks.length} in all)` : "";
  return `${ranks.length === 1 ? "rank" : "ranks"} ${ranges.slice(0, MOST_RANGES).join(", ")}${rest}`;
}

/** A line for each call. The odd ones out come first. */
export function describeCalls(calls: RankCalls): string {
  const lines = [...calls]
    .sort(([, a], [, b]) => a.length - b.length || a[0] - b[0])
    .map(([call, ranks]) => `  ${describeRanks(ranks)}: ${call}`);
  const rest = lines.length > MOST_LINES ? [`  and ${lines.length - MOST_LINES} more calls`] : [];
  return [...lines.slice(0, MOST_LINES), ...rest].join("\n");
}
