/** The tree is built and stored on tiles that depend only on the region that each level covers. */
import { AXES, type BoxArray, DistributionMap, type Layout, MultiFab, Snapshot } from "../../../src/amr/index.ts";
import { canonicalTiling } from "../../../src/io/index.ts";

/** A tile's cells are labelled in 16 bits, and its work fits in a core's cache. */
export const MOST_TILE_CELLS = 2 ** 15;

/** By the number of axes that are longer than one cell. Saved trees depend on these. */
const TILE_SIDES = [1, 4096, 128, 32];

/**
 * The same snapshot, without particles, on tiles. A field is copied to them when it is first asked for. `field` may be a
 * sum, and is then copied as one.
 */
export function onTiles(snapshot: Snapshot, field: string, tileSide?: number): Snapshot {
  const { comm, step, time, attributes } = snapshot;
  const levels = snapshot.levels.map((level) => {
    const { domain } = level.geometry;
    const side = tileSide ?? TILE_SIDES[AXES.filter((axis) => domain.size[axis] > 1).length];
    const boxes = canonicalTiling(level.boxes, domain, [1, 1, 1], side);
    return { ...level, boxes, owners: ownersByOverlap(boxes, level) };
  });
  const fields = [...new Set([field, ...snapshot.fieldNames])].map((name) => ({ name, unit: snapshot.unitOf(name) }));
  return new Snapshot(comm, { step, time, attributes, fields, species: [] }, levels, {
    field(name, level) {
      const copy = new MultiFab(comm, levels[level].boxes, levels[level].owners, { components: [name] });
      copy.parallelCopy(snapshot.field(name, level));
      return copy;
    },
    particles: (name, level) => snapshot.particles(name, level),
  });
}

/** Each tile goes to the rank that has most of its cells. Ranks with equal claims take turns. */
function ownersByOverlap(tiles: BoxArray, { boxes, owners }: Layout): DistributionMap {
  const ownerOf = (index: number): number => {
    const tile = tiles.get(index);
    const cellsByRank = new Map<number, number>();
    for (const box of boxes.intersecting(tile)) {
      const rank = owners.owner(box);
      cellsByRank.set(rank, (cellsByRank.get(rank) ?? 0) + tile.intersect(boxes.get(box)).numPoints);
    }
    const most = Math.max(...cellsByRank.values());
    const ranks = [...cellsByRank.keys()].filter((rank) => cellsByRank.get(rank) === most).sort((a, b) => a - b);
    return ranks[index % ranks.length];
  };
  return new DistributionMap(Array.from({ length: tiles.length }, (_, index) => ownerOf(index)));
}

/** The number of a level's first tile, when those of all levels are counted from the coarsest. */
export const firstTile = ({ levels }: Snapshot, level: number): number =>
  levels.slice(0, level).reduce((sum, { boxes }) => sum + boxes.length, 0);
