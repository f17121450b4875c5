/**
 * `broadcast`, `gather` and `reduce` let some ranks go on without hearing from any other. A rank that makes one of them
 * alone therefore notices nothing, and has left the call by the time that the mistake shows. This keeps the evidence.
 */
import type { RankCalls } from "./rank-calls.ts";

interface CallCount {
  readonly call: string;
  /** Of the communicator. */
  readonly size: number;
  count: number;
}

/** By communicator and call. */
export type CallCounts = Map<string, CallCount>;

/** One rank's collective traffic on the communicators of one scope. */
export class Tally {
  /** Messages sent, less those received. Over all ranks it must come to zero. */
  balance = 0;
  readonly calls: CallCounts = new Map();

  noteCall(context: string, size: number, call: string): void {
    const key = `${context} ${call}`;
    const entry = this.calls.get(key) ?? { call, size, count: 0 };
    entry.count++;
    this.calls.set(key, entry);
  }
}

/** The calls that the ranks of a communicator have not made equally often, with those that made them most. */
export function unevenCalls(byRank: readonly (readonly [rank: number, counts: CallCounts])[]): RankCalls {
  const uneven = new Map<string, number[]>();
  for (const [key, { call, size }] of new Map(byRank.flatMap(([, counts]) => [...counts]))) {
    const counts = byRank.map(([, own]) => own.get(key)?.count ?? 0);
    const most = counts.reduce((a, b) => Math.max(a, b));
    const ranks = byRank.filter((_, n) => counts[n] === most).map(([rank]) => rank);
    if (ranks.length < size) uneven.set(call, ranks);
  }
  return uneven;
}
