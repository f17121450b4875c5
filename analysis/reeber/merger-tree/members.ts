/** Which halo holds each particle: the one that has the leaf cell in which it lies. */
import { Box, type IntVect, type ParticleTile, perAxis, type Snapshot } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import type { Search } from "../catalog.ts";
import type { Leaves, Patch } from "../leaves/leaves.ts";
import { RecordExchange } from "../record-exchange.ts";

/** One rank's share of the particles that are in halos: their ids, and their halos'. */
export interface Members {
  readonly particles: Float64Array;
  readonly halos: Float64Array;
}

/** Stands for an id where there is no halo. */
export const NONE = -1;

/** Collective. `rootIds` has the ids of this rank's `search.totals`, under the same keys. */
export function findMembers(
  snapshot: Snapshot,
  species: string,
  search: Search,
  rootIds: ReadonlyMap<number, number>,
): Members {
  const { comm } = snapshot;
  const { leaves, components } = search;
  const ids = haloIds(comm, search, rootIds);
  const particles: number[] = [];
  const halos: number[] = [];
  const addMember = (particle: number, patch: Patch, cell: IntVect): void => {
    const runs = components.patches.get(patch);
    if (!runs) return;
    const ratio = leaves.ratio(leaves.finest, patch.level);
    const i = Math.floor(cell[0] / ratio[0]);
    runs.forEachOverlapping(i, i, Math.floor(cell[1] / ratio[1]), Math.floor(cell[2] / ratio[2]), (run) => {
      if (ids[runs.label(run)] === NONE) return;
      particles.push(particle);
      halos.push(ids[runs.label(run)]);
    });
  };
  // A particle may be kept on a coarser level than its leaf's, or, once rounded to float32, with the box next door.
  const offRank = new RecordExchange();
  const patchAt = patchFinder(snapshot, leaves);
  for (const level of snapshot.levels.keys()) {
    for (const tile of snapshot.particles(species, level).localTiles()) {
      forEachParticle(tile, snapshot, (particle, cell) => {
        const patch = patchAt(cell);
        if (patch?.owner === comm.rank) addMember(particle, patch, cell);
        else if (patch) offRank.add(patch.owner, particle, ...cell);
      });
    }
  }
  offRank.exchange(comm, (next) => {
    const particle = next();
    const cell = perAxis(next);
    addMember(particle, patchAt(cell) as Patch, cell);
  });
  return { particles: new Float64Array(particles), halos: new Float64Array(halos) };
}

/** Collective. By component, the id of its halo, which it asks of the rank that holds the peak. */
function haloIds(
  comm: Communicator,
  { components, memberships }: Search,
  rootIds: ReadonlyMap<number, number>,
): Float64Array {
  const ids = new Float64Array(components.list.length);
  const requests = new RecordExchange();
  const replies = new RecordExchange();
  for (const component of components.list.keys()) {
    const { root } = memberships.of(component);
    requests.add(root.rank, component, root.component);
  }
  requests.exchange(comm, (next, rank) => replies.add(rank, next(), rootIds.get(next()) ?? NONE));
  replies.exchange(comm, (next) => {
    ids[next()] = next();
  });
  return ids;
}

/** Visits each particle's id with its cell on the finest level, from which its cell on any other follows exactly. */
function forEachParticle(tile: ParticleTile, { levels }: Snapshot, visit: (id: number, cell: IntVect) => void): void {
  const { geometry } = levels[levels.length - 1];
  const [ids, ...positions] = ["id", "x", "y", "z"].map((name) => tile.column(name));
  const index = (axis: number, n: number): number =>
    Math.max(geometry.cellIndex(axis, geometry.wrap(axis, positions[axis][n])), geometry.domain.lo[axis]) | 0;
  for (let n = 0; n < ids.length; n++) visit(ids[n], [index(0, n), index(1, n), index(2, n)]);
}

/** Finds the patch that covers a cell of the finest level. It is nearly always the one that was found last. */
function patchFinder({ levels }: Snapshot, leaves: Leaves): (cell: IntVect) => Patch | undefined {
  let last: { patch: Patch; cover: Box } | undefined;
  return (cell) => {
    if (last?.cover.containsPoint(cell[0], cell[1], cell[2])) return last.patch;
    for (let level = leaves.finest; level >= 0; level--) {
      const ratio = leaves.ratio(leaves.finest, level);
      const coarseCell = new Box(cell, cell).coarsen(ratio);
      const [box] = levels[level].boxes.intersecting(coarseCell);
      if (box === undefined) continue;
      const patch = leaves.patchesOf(level, box).find(({ region }) => region.contains(coarseCell));
      last = patch && { patch, cover: patch.region.refine(ratio) };
      return patch;
    }
    return undefined;
  };
}
