import { abs, along, input, Kernel, type Lane, max, min, type Offset, pass, uniforms } from "../../../kernel/index.ts";
import { AXES } from "../../grid/box.ts";

const index = input("i", "j", "k");
const field = input("coarse");

/**
 * Which block of 2 x 2 x 2 fine cells a run sets. For each axis: the ratio, and the block's first cell within the coarse
 * one. Then, in coarse cells from its centre: how far the centres of its outermost fine cells are, and where those of
 * the block's low and high cells lie.
 */
// biome-ignore format: a line for each quantity
const placement = uniforms(
  "ratioX", "ratioY", "ratioZ",
  "firstX", "firstY", "firstZ",
  "edgeX", "edgeY", "edgeZ",
  "lowX", "lowY", "lowZ",
  "highX", "highY", "highZ",
);
export type Placement = (typeof placement.names)[number];

const BLOCK = Array.from({ length: 8 }, (_, n): Offset => [n & 1, (n >> 1) & 1, n >> 2]);
const CROSS: Offset[] = [[0, 0, 0], ...AXES.flatMap((axis) => [along(axis, -1), along(axis, 1)])];

/** The monotonised central difference, from the changes towards the two neighbours. */
function limitedSlope(down: Lane, up: Lane): Lane {
  const below = -2 * down;
  const above = up + up;
  return min(max(0.5 * (up - down), min(max(below, above), 0)), max(min(below, above), 0));
}

/** It runs over a list of coarse cells, so that one call serves all the thin regions round a box. */
export const refine = new Kernel({
  module: import.meta.url,
  name: "refine",
  inputs: [index, field],
  uniforms: placement,
  tile: [4096, 1, 1],
  outputs: [],
  stores: {
    fine: pass("refine", (cell) => {
      const { i, j, k } = cell.read(index);
      const s = cell.uniforms(placement);
      const [mean, ...neighbours] = cell.gather(field, [i, j, k], CROSS).map(({ coarse }) => coarse);
      const [west, east, south, north, down, up] = neighbours.map((value) => value - mean);
      const slopes = [limitedSlope(west, east), limitedSlope(south, north), limitedSlope(down, up)];
      const reach = s.edgeX * abs(slopes[0]) + s.edgeY * abs(slopes[1]) + s.edgeZ * abs(slopes[2]);
      const above = max(max(max(west, east), max(south, north)), max(down, up));
      const below = min(min(min(west, east), min(south, north)), min(down, up));
      // Where there is no slope the quotient may be NaN or -Infinity. These limits turn both into numbers.
      const scale = min(1, max(0, min(above, -below) / reach));
      const [sx, sy, sz] = slopes.map((slope) => scale * slope);
      const values = BLOCK.map(([di, dj, dk]) => {
        const rise = sy * (dj ? s.highY : s.lowY) + sz * (dk ? s.highZ : s.lowZ);
        return mean + (rise + sx * (di ? s.highX : s.lowX));
      });
      return {
        at: [s.ratioX * i + s.firstX, s.ratioY * j + s.firstY, s.ratioZ * k + s.firstZ],
        offsets: BLOCK,
        values,
      };
    }),
  },
});
