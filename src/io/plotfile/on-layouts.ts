import {
  AXES,
  type BoxArray,
  type Geometry,
  type Layout,
  MultiFab,
  ParticleContainer,
  Snapshot,
  type SnapshotLevel,
} from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";

/** The same snapshot on other boxes, a layout for each level. Its data is copied there when it is asked for. */
export function onLayouts(snapshot: Snapshot, layouts: readonly Layout[], names = snapshot.fieldNames): Snapshot {
  const { comm, step, time, attributes, species } = snapshot;
  const levels = snapshot.levels.map((level, n): SnapshotLevel => ({ ...level, ...layouts[n] }));
  const stays = (n: number): boolean =>
    levels[n].boxes === snapshot.levels[n].boxes && levels[n].owners === snapshot.levels[n].owners;
  const fields = names.map((name) => ({ name, unit: snapshot.unitOf(name) }));
  return new Snapshot(comm, { step, time, attributes, fields, species }, levels, {
    field(name, level) {
      if (stays(level)) return snapshot.field(name, level);
      const field = new MultiFab(comm, levels[level].boxes, levels[level].owners, { components: [name] });
      field.parallelCopy(snapshot.field(name, level));
      return field;
    },
    particles(name, level) {
      const particles = snapshot.particles(name, level);
      return stays(level) ? particles : movedTo(comm, particles, levels[level]);
    },
  });
}

/** Collective. Unlike `redistribute`, this keeps every particle, and its position, even if it is off the level. */
function movedTo(comm: Communicator, source: ParticleContainer, level: SnapshotLevel): ParticleContainer {
  const { geometry, boxes, owners } = level;
  const target = new ParticleContainer(comm, geometry, boxes, owners, source.reals);
  const width = 1 + source.columns.length;
  const counts = new Map<number, number>();
  const parts = [...source.localTiles()].map((tile) => {
    const columns = source.columns.map((name) => tile.column(name));
    const [x, y, z] = columns;
    const targetBoxes = new Int32Array(tile.count);
    for (let n = 0; n < targetBoxes.length; n++) {
      targetBoxes[n] = nearestBox(boxes, geometry, x[n], y[n], z[n]);
      counts.set(owners.owner(targetBoxes[n]), (counts.get(owners.owner(targetBoxes[n])) ?? 0) + 1);
    }
    return { columns, targetBoxes };
  });

  // A row is the index of a tile, and then a particle.
  const outgoing = new Map([...counts].map(([rank, count]) => [rank, new Float64Array(count * width)]));
  const filled = new Float64Array(comm.size);
  for (const { columns, targetBoxes } of parts) {
    for (let n = 0; n < targetBoxes.length; n++) {
      const rank = owners.owner(targetBoxes[n]);
      const rows = outgoing.get(rank) as Float64Array;
      rows[filled[rank]++] = targetBoxes[n];
      for (const column of columns) rows[filled[rank]++] = column[n];
    }
  }
  const kept = outgoing.get(comm.rank) ?? new Float64Array(0);
  outgoing.delete(comm.rank);
  for (const rows of [kept, ...comm.exchange(outgoing).values()]) {
    for (let at = 0; at < rows.length; at += width) target.tile(rows[at]).push(rows, at + 1);
  }
  return target;
}

/** The box that holds a position. Rounding to float32 can leave a particle just outside all of them. */
function nearestBox(boxes: BoxArray, geometry: Geometry, x: number, y: number, z: number): number {
  const holder = boxes.find(geometry.cellIndex(0, x), geometry.cellIndex(1, y), geometry.cellIndex(2, z));
  if (holder >= 0) return holder;
  const position = [x, y, z];
  const gaps = [...boxes].map(({ lo, hi }) =>
    Math.max(
      ...AXES.map((a) => Math.max(geometry.face(a, lo[a]) - position[a], position[a] - geometry.face(a, hi[a] + 1))),
    ),
  );
  return gaps.reduce((best, gap, index) => (gap < gaps[best] ? index : best), 0);
}
