/** Pairs the particles of two snapshots by id, whatever levels, boxes and ranks they are on. */
import type { Snapshot } from "../../amr/index.ts";
import { orderByIdAndValues } from "../../io/index.ts";
import type { Pair } from "./norms.ts";

/** This rank's share, a column for each name, in order of id. */
interface Share {
  readonly ids: Float64Array;
  readonly columns: readonly Float64Array[];
}

/** Collective. A particle goes to the rank that its id gives it. */
function shareOf(snapshot: Snapshot, species: string, names: readonly string[]): Share {
  const { comm } = snapshot;
  const width = 1 + names.length;
  const tiles = snapshot.levels.flatMap((_, level) => [...snapshot.particles(species, level).localTiles()]);
  const rankOf = (id: number): number => Math.abs(id) % comm.size;
  const lengths = new Float64Array(comm.size);
  for (const tile of tiles) for (const id of tile.column("id")) lengths[rankOf(id)] += width;
  const outgoing = Array.from(lengths, (length) => new Float64Array(length));
  for (const tile of tiles) {
    const columns = ["id", ...names].map((name) => tile.column(name));
    for (let n = 0; n < tile.count; n++) {
      const rank = rankOf(columns[0][n]);
      lengths[rank] -= width;
      for (let column = 0; column < width; column++) outgoing[rank][lengths[rank] + column] = columns[column][n];
    }
  }
  const parts = [...comm.exchange(new Map([...outgoing.entries()].filter(([, rows]) => rows.length > 0))).values()];
  const count = parts.reduce((sum, rows) => sum + rows.length / width, 0);
  const [ids, ...columns] = Array.from({ length: width }, (_, column) => {
    const values = new Float64Array(count);
    let n = 0;
    for (const rows of parts) for (let at = column; at < rows.length; at += width) values[n++] = rows[at];
    return values;
  });
  const order = orderByIdAndValues(ids, columns);
  return { ids: picked(ids, order), columns: columns.map((values) => picked(values, order)) };
}

function picked(values: Float64Array, places: Uint32Array): Float64Array {
  const result = new Float64Array(places.length);
  for (let n = 0; n < places.length; n++) result[n] = values[places[n]];
  return result;
}

export interface Matches {
  /** For each name, the values of this rank's share of the particles that both have. */
  readonly pairs: readonly Pair[];
  /** On all ranks, the particles that only the first has, and only the second. */
  readonly alone: readonly number[];
}

/** Collective. */
export function matchParticles(both: readonly Snapshot[], species: string, names: readonly string[]): Matches {
  const [a, b] = both.map((snapshot) => shareOf(snapshot, species, names));
  const inA = new Uint32Array(a.ids.length);
  const inB = new Uint32Array(b.ids.length);
  let count = 0;
  for (let i = 0, j = 0; i < a.ids.length && j < b.ids.length; ) {
    if (a.ids[i] < b.ids[j]) i++;
    else if (a.ids[i] > b.ids[j]) j++;
    else {
      inA[count] = i++;
      inB[count++] = j++;
    }
  }
  return {
    pairs: names.map((_, n) => [
      picked(a.columns[n], inA.subarray(0, count)),
      picked(b.columns[n], inB.subarray(0, count)),
    ]),
    alone: both[0].comm.sumEach([a.ids.length - count, b.ids.length - count]),
  };
}
