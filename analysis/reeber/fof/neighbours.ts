/** Where the other ranks' particles are. Nothing is assumed of the boxes: each tile says what region its own fill. */
import { AXES } from "../../../src/amr/index.ts";
import { KdTree, pointSetOf, REGION_DOUBLES, squaredGap } from "./kd-tree.ts";
import type { LocalParticles } from "./particles.ts";

export interface RemoteTile {
  readonly rank: number;
  readonly region: Float64Array;
}

/** Allows for the rounding of a region's centre. */
const MARGIN = 1 + 1e-9;

export class Neighbours {
  readonly #tiles: RemoteTile[];
  /** Of the tiles' centres. */
  readonly #centres: KdTree;
  readonly #longestDiagonal: number;

  /** Collective. */
  constructor({ comm, regions, periods }: LocalParticles) {
    this.#tiles = comm
      .allGather(regions)
      .flatMap((all, rank) => (rank === comm.rank ? [] : regionsIn(all).map((region) => ({ rank, region }))));
    const centres = AXES.map((axis) =>
      Float64Array.from(this.#tiles, ({ region }) => (region[axis] + region[axis + 3]) / 2),
    );
    let longest = 0;
    for (const { region } of this.#tiles) {
      const [x, y, z] = AXES.map((axis) => region[axis + 3] - region[axis]);
      longest = Math.max(longest, Math.sqrt(x * x + y * y + z * z));
    }
    const weights = new Float64Array(this.#tiles.length);
    this.#centres = new KdTree(this.#tiles.length > 0 ? [pointSetOf([...centres, weights])] : [], periods);
    this.#longestDiagonal = longest;
  }

  /** The other ranks' tiles within a distance of a region. */
  near(region: Float64Array, distance: number): RemoteTile[] {
    const { numbers, periods } = this.#centres;
    const reach = MARGIN * (distance + this.#longestDiagonal / 2);
    const found: RemoteTile[] = [];
    this.#centres.search(region, reach * reach, (start, end) => {
      for (let place = start; place < end; place++) {
        const tile = this.#tiles[numbers[place]];
        if (squaredGap(region, 0, tile.region, 0, periods) <= distance * distance) found.push(tile);
      }
    });
    return found;
  }
}

export const regionsIn = (regions: Float64Array): Float64Array[] =>
  Array.from({ length: regions.length / REGION_DOUBLES }, (_, n) =>
    regions.subarray(REGION_DOUBLES * n, REGION_DOUBLES * (n + 1)),
  );
