import type { Communicator } from "./communicator.ts";

/** From each list on each rank. With so many, no rank gets more than a few times its share. */
const SAMPLES = 32;

/**
 * Collective. For a sample sort of some sorted lists of ids: for each rank, the id before which its share ends.
 * Ids may be bunched in any way, as Nyx's are by rank.
 */
export function chooseSplitters(comm: Communicator, lists: readonly Float64Array[]): number[] {
  const own = lists.flatMap((ids) => {
    const count = Math.min(SAMPLES, ids.length);
    const weight = ids.length / count;
    return Array.from({ length: count }, (_, n) => ({ id: ids[Math.floor((n + 0.5) * weight)], weight }));
  });
  const samples = (comm.gather(own) ?? []).flat().sort((a, b) => a.id - b.id);
  const share = samples.reduce((sum, { weight }) => sum + weight, 0) / comm.size;
  const ends = Array<number>(comm.size).fill(Infinity);
  let rank = 0;
  let below = 0;
  for (const { id, weight } of samples) {
    while (rank < comm.size - 1 && below >= (rank + 1) * share) ends[rank++] = id;
    below += weight;
  }
  return comm.broadcast(ends);
}
