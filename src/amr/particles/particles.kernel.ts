/** The framework's own loops over particles. */
import { abs, input, Kernel, pass, uniforms } from "../../kernel/index.ts";
import { CLOUD, meanOverCloud, OWN_CELL, ownCellOf, POSITION, sharesOfCloud } from "./cloud.ts";

/** A row of particles. */
export const PARTICLE_TILE = [4096, 1, 1] as const;

const quantity = input("value");

export const magnitude = new Kernel({
  module: import.meta.url,
  name: "magnitude",
  inputs: [quantity],
  uniforms: uniforms(),
  tile: PARTICLE_TILE,
  outputs: [pass("magnitude", (cell) => ({ magnitude: abs(cell.read(quantity).value) }))],
  reductions: { magnitude: "max" },
});

export const extent = new Kernel({
  module: import.meta.url,
  name: "extent",
  inputs: [POSITION],
  uniforms: uniforms(),
  tile: PARTICLE_TILE,
  outputs: [
    pass("extent", (cell) => {
      const { x, y, z } = cell.read(POSITION);
      return { leastX: x, leastY: y, leastZ: z, mostX: x, mostY: y, mostZ: z };
    }),
  ],
  reductions: { leastX: "min", leastY: "min", leastZ: "min", mostX: "max", mostY: "max", mostZ: "max" },
});

const layout = uniforms("origin", "jStride", "kStride");

/** Where an array has the particle's own cell, or -1 if that is not in the box. */
export const ownPlace = new Kernel({
  module: import.meta.url,
  name: "own-place",
  inputs: [POSITION],
  uniforms: uniforms(...OWN_CELL.names, ...layout.names),
  tile: PARTICLE_TILE,
  outputs: [
    pass("place", (cell) => {
      const { at, isInBox } = ownCellOf(cell);
      const { origin, jStride, kStride } = cell.uniforms(layout);
      return { place: isInBox ? origin + at[0] + at[1] * jStride + at[2] * kStride : -1 };
    }),
  ],
});

const scaling = uniforms("scale");

export const deposit = new Kernel({
  module: import.meta.url,
  name: "deposit",
  inputs: [POSITION, quantity],
  uniforms: uniforms(...CLOUD.names, ...scaling.names),
  tile: PARTICLE_TILE,
  outputs: [],
  scatters: {
    sums: pass("shares", (cell) => sharesOfCloud(cell, cell.read(quantity).value * cell.uniforms(scaling).scale)),
  },
});

/** Its fields, and its outputs, are named "0", "1" and so on. */
function interpolation(name: string, count: number): Kernel<(typeof CLOUD.names)[number]> {
  const fields = input(...Array.from({ length: count }, (_, n) => String(n)));
  return new Kernel({
    module: import.meta.url,
    name,
    inputs: [POSITION, fields],
    uniforms: CLOUD,
    tile: PARTICLE_TILE,
    outputs: [pass("mean", (cell) => meanOverCloud(cell, fields))],
  });
}

export const interpolateScalar = interpolation("interpolate-scalar", 1);
export const interpolateVector = interpolation("interpolate-vector", 3);
