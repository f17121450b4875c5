/** Where the other ranks' particles are. Nothing is assumed of the boxes: each tile says what region its own fill. */
import { AXES } from "../../../src/amr/index.ts";
import { KdTree, POINT_DOUBLES, REGION_DOUBLES, squaredGap } from "./kd-tree.ts";
import type { LocalParticles } from "./particles.ts";

export interface RemoteTile {
  readonly rank: number;
  readonly region: Float64Array;
}

/** Allows for the rounding of a region's centre. */
const MARGIN = 1 + 1e-9;

export class Neighbours {
  readonly #tiles: RemoteTile[];
  /** Of the tiles' centres, each with its index. */
  readonly #centres: KdTree;
  readonly #longestDiagonal: number;

  /** Collective. */
  constructor({ comm, regions, periods }: LocalParticles) {
    this.#tiles = comm
      .allGather(regions)
      .flatMap((all, rank) => (rank === comm.rank ? [] : regionsIn(all).map((region) => ({ rank, region }))));
    const points = new Float64Array(POINT_DOUBLES * this.#tiles.length);
    let longest = 0;
    for (const [index, { region }] of this.#tiles.entries()) {
      points.set([...AXES.map((axis) => (region[axis] + region[axis + 3]) / 2), index], POINT_DOUBLES * index);
      const [x, y, z] = AXES.map((axis) => region[axis + 3] - region[axis]);
      longest = Math.max(longest, Math.sqrt(x * x + y * y + z * z));
    }
    this.#centres = new KdTree(points, periods);
    this.#longestDiagonal = longest;
  }

  /** The other ranks' tiles within a distance of a region. */
  near(region: Float64Array, distance: number): RemoteTile[] {
    const { points, periods } = this.#centres;
    const reach = MARGIN * (distance + this.#longestDiagonal / 2);
    const found: RemoteTile[] = [];
    this.#centres.search(region, reach * reach, (start, end) => {
      for (let place = start; place < end; place++) {
        const tile = this.#tiles[points[POINT_DOUBLES * place + 3]];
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
