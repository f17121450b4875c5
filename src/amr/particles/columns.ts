/** Columns of particles as kernels take them, and what kernels find from them. */
import { Maximum, Minimum, type Region, type Strided } from "../../kernel/index.ts";
import type { Box } from "../grid/box.ts";
import type { Geometry } from "../grid/geometry.ts";
import { ownCellUniforms } from "./cloud.ts";
import { type ParticleScratch, type ParticleTile, positionsOf } from "./particle-tile.ts";
import { extent, magnitude, ownPlace } from "./particles.kernel.ts";

/** x, y and z. */
export type Positions = readonly Float64Array[];

/** Particle n is the cell (n, 0, 0). */
export const particleRange = (first: number, end: number): Region => ({ lo: [first, 0, 0], hi: [end - 1, 0, 0] });

export const asRow = (data: Float64Array): Strided => ({ data, origin: 0, jStride: 0, kStride: 0 });

export const positionRows = (positions: Positions): Record<"x" | "y" | "z", Strided> => ({
  x: asRow(positions[0]),
  y: asRow(positions[1]),
  z: asRow(positions[2]),
});

/** 0 if there are no values, and NaN if any is. */
export function largestMagnitude(values: Float64Array): number {
  const write = { magnitude: new Maximum() };
  magnitude.run(particleRange(0, values.length), { uniforms: {}, read: { value: asRow(values) }, write });
  return Math.max(0, write.magnitude.value);
}

/** For each axis, the least and the greatest coordinate, or NaN if any is. */
export function extentOf(positions: Positions, particles = particleRange(0, positions[0].length)): [number, number][] {
  const write = {
    leastX: new Minimum(),
    leastY: new Minimum(),
    leastZ: new Minimum(),
    mostX: new Maximum(),
    mostY: new Maximum(),
    mostZ: new Maximum(),
  };
  extent.run(particles, { uniforms: {}, read: positionRows(positions), write });
  return [
    [write.leastX.value, write.mostX.value],
    [write.leastY.value, write.mostY.value],
    [write.leastZ.value, write.mostZ.value],
  ];
}

/** Some cells of a level, and how an array over them is laid out. `staysInDomain` is as for `ownCellUniforms`. */
export interface CellLayout {
  readonly geometry: Geometry;
  readonly box: Box;
  readonly array: Omit<Strided, "data">;
  readonly staysInDomain: boolean;
}

/** Where the array has each particle's own cell, or -1 if that is not in the box. It is good until the next call. */
export function ownPlacesOf(tile: ParticleTile, layout: CellLayout, scratch: ParticleScratch): Float64Array {
  const { origin, jStride, kStride } = layout.array;
  const level = ownCellUniforms(layout.geometry, layout.box, layout.staysInDomain);
  const places = scratch.column.atLeast(tile.count);
  ownPlace.run(particleRange(0, tile.count), {
    uniforms: Object.assign(level, { origin, jStride, kStride }),
    read: positionRows(positionsOf(tile)),
    write: { place: asRow(places) },
  });
  return places.subarray(0, tile.count);
}
