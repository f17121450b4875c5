import { axisOf, type Snapshot } from "../../../src/amr/index.ts";
import { type ImagePlot, withUnit } from "../../../src/io/index.ts";
import { cbrt } from "../../../src/kernel/index.ts";
import { particleTilesOf } from "../../../src/task/index.ts";
import { atRedshift, MOST_RINGS } from "../picture.ts";
import type { Projection } from "../projection.ts";
import type { FofCatalog } from "./catalog.ts";

const FEWEST_PIXELS = 32;
const MOST_PIXELS = 512;

/** Collective. Rank 0 gets the number of particles in each pixel, seen along z. A mean spacing is about two pixels. */
export function countAlongZ(snapshot: Snapshot, species: string): Projection | undefined {
  const { comm, geometry } = snapshot;
  const { lo, lengths } = geometry;
  const tiles = particleTilesOf(snapshot, species);
  const total = comm.sum(tiles.reduce((sum, { count }) => sum + count, 0));
  const longest = Math.min(Math.max(2 * cbrt(total), FEWEST_PIXELS), MOST_PIXELS);
  const [width, height] = [0, 1].map((axis) =>
    Math.max(Math.round((longest * lengths[axis]) / Math.max(lengths[0], lengths[1])), 1),
  );
  const pixel = (axis: number, position: number, pixels: number): number =>
    Math.min(Math.max(Math.floor(((position - lo[axis]) / lengths[axis]) * pixels), 0), pixels - 1);
  const counts = new Float64Array(width * height);
  for (const tile of tiles) {
    const x = tile.column("x");
    const y = tile.column("y");
    for (let n = 0; n < x.length; n++) counts[pixel(0, x[n], width) + width * pixel(1, y[n], height)]++;
  }
  const values = comm.reduce(counts, (lower, higher) => lower.map((count, at) => count + higher[at]));
  return values && { width, height, values };
}

/** The particles seen along z, with a ring at r200m round each of the largest halos. */
export function fofPicture({ halos }: FofCatalog, counts: Projection, snapshot: Snapshot): ImagePlot {
  const { geometry, attributes, redshift } = snapshot;
  const side = (axis: number): ImagePlot["x"] => {
    const { name, unit } = axisOf(attributes, axis);
    return { label: withUnit(name, unit), range: [geometry.lo[axis], geometry.hi[axis]] };
  };
  const count = `${halos.length} ${halos.length === 1 ? "group" : "groups"}`;
  return {
    title: `${count}${atRedshift(redshift)}${halos.length > MOST_RINGS ? `, the largest ${MOST_RINGS} ringed` : ""}`,
    x: side(0),
    y: side(1),
    colour: { label: "1 + particles in a pixel", log: true },
    ...counts,
    values: counts.values.map((particles) => 1 + particles),
    rings: halos.slice(0, MOST_RINGS).map(({ core: [x, y], r200m }) => ({ x, y, radius: r200m ?? 0 })),
  };
}
