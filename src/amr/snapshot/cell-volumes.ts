/** The volumes and centres of cells: in curvilinear coordinates, between moved nodes, and cut by a boundary. */
import { InputError } from "../../errors.ts";
import { sinPi } from "../../kernel/index.ts";
import type { ReadonlyArray3 } from "../grid/array3.ts";
import { AXES, perAxis } from "../grid/box.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { MultiFab } from "../grid/multifab.ts";
import type { Attributes } from "./attributes.ts";

/**
 * Sets the volumes of whole cells. A cell of widths (da, db, dc) about (r, b, c) has
 *
 *     cylindrical:  r da db dc
 *     spherical:    (r^2 + da^2 / 12) da  2 sin(b) sin(db / 2)  dc
 *
 * These are the exact integrals, in forms that subtract no two close numbers.
 */
export function setCellVolumes(volumes: MultiFab, geometry: Geometry, coordinates: Attributes["coordinates"]): void {
  const [da, db, dc] = geometry.cellSize;
  if (coordinates === undefined) volumes.fill(da * db * dc);
  else if (coordinates === "cylindrical") volumes.setEach((i) => geometry.center(0, i) * da * db * dc);
  else {
    const band = 2 * sinPi(db / (2 * Math.PI)) * dc;
    volumes.setEach((i, j) => {
      const r = geometry.center(0, i);
      return (r * r + (da * da) / 12) * da * sinPi(geometry.center(1, j) / Math.PI) * band;
    });
  }
}

/** A fraction in float32, or averaged down from a finer level, may pass 0 or 1 by this much. */
const FRACTION_ROUNDING = 1e-6;

/** Multiplies volumes by the open part of each cell. `fractions` has that part, or if `isCovered` the rest. */
export function cutByBoundary(volumes: MultiFab, fractions: MultiFab, isCovered: boolean): void {
  for (const fab of volumes.localFabs()) {
    const target = fab.write();
    const source = fractions.fab(fab.index).read();
    fab.box.forEachCell((i, j, k) => {
      const fraction = source.get(i, j, k);
      if (!(fraction >= -FRACTION_ROUNDING && fraction <= 1 + FRACTION_ROUNDING)) {
        throw new InputError(
          `${fractions.components[0]} is ${fraction} in cell (${i}, ${j}, ${k}), so it is no volume fraction; give --volume-fraction none`,
        );
      }
      const open = isCovered ? 1 - fraction : fraction;
      target.set(i, j, k, target.get(i, j, k) * Math.min(Math.max(open, 0), 1));
    });
  }
}

/**
 * Sets the four components of `metric` to the volume and the centroid of each cell whose corners are moved. A cell is
 * the trilinear hexahedron through them. `shifts` has a component for each axis of the file, on the nodes of the boxes.
 *
 * Codes measure a shift from the domain's low face or from zero, and do not say which. So a moved cell has no centre
 * along an axis that does not start at zero: that coordinate is NaN.
 */
export function setMovedCells(metric: MultiFab, shifts: MultiFab, geometry: Geometry): void {
  const cell = new Hexahedron(geometry);
  for (const fab of metric.localFabs()) {
    const sources = shifts.components.map((_, axis) => shifts.fab(fab.index).read(axis));
    const volumes = fab.write(0);
    const centers = perAxis((axis) => fab.write(1 + axis));
    fab.box.forEachCell((...index) => {
      cell.measure(sources, ...index);
      if (!(cell.volume > 0)) throw new InputError(`the moved nodes give cell (${index.join(", ")}) no volume`);
      volumes.set(...index, cell.volume);
      for (const axis of AXES) {
        const isKnown = geometry.lo[axis] === 0 || !cell.isMovedAlong(axis);
        const center = geometry.face(axis, index[axis]) + cell.centroid[axis];
        centers[axis].set(...index, isKnown ? center : Number.NaN);
      }
    });
  }
}

/** The two Gauss-Legendre points on [0, 1]. They integrate the Jacobian, and its product with a coordinate, exactly. */
const GAUSS_POINTS = [0.5 - Math.sqrt(1 / 12), 0.5 + Math.sqrt(1 / 12)];

/** Whether a corner, or a Gauss point, is the upper one along an axis. Both are numbered from 0 to 7. */
const isUpper = (corner: number, axis: number): number => (corner >> axis) & 1;

/** For each Gauss point, and then each corner: its shape function's three derivatives there, and its value. */
const SHAPES = Float64Array.from({ length: 8 * 8 * 4 }, (_, n) => {
  const point = n >> 5;
  const corner = (n >> 2) & 7;
  const factors = AXES.map((axis) => {
    if (axis === (n & 3)) return isUpper(corner, axis) ? 1 : -1;
    const place = GAUSS_POINTS[isUpper(point, axis)];
    return isUpper(corner, axis) ? place : 1 - place;
  });
  return factors[0] * factors[1] * factors[2];
});

/** Measures one cell after another. Lengths are from the unmoved place of the cell's low corner. */
class Hexahedron {
  volume = 0;
  readonly centroid = new Float64Array(3);
  readonly #sides: readonly number[];
  /** By axis, and then by corner. */
  readonly #shifts = new Float64Array(3 * 8);
  /** By axis: the coordinate's three derivatives at a Gauss point, and its value. */
  readonly #map = new Float64Array(3 * 4);

  constructor({ cellSize }: Geometry) {
    this.#sides = cellSize;
  }

  measure(shifts: readonly ReadonlyArray3[], i: number, j: number, k: number): void {
    for (const [axis, array] of shifts.entries()) {
      // An axis that the file lacks has one layer of nodes.
      const { hi } = array.box;
      for (let corner = 0; corner < 8; corner++) {
        const nodeJ = Math.min(j + isUpper(corner, 1), hi[1]);
        const nodeK = Math.min(k + isUpper(corner, 2), hi[2]);
        this.#shifts[8 * axis + corner] = array.get(i + isUpper(corner, 0), nodeJ, nodeK);
      }
    }
    this.volume = 0;
    this.centroid.fill(0);
    for (let point = 0; point < 8; point++) {
      const part = this.#jacobianAt(point) / 8;
      this.volume += part;
      for (let axis = 0; axis < 3; axis++) this.centroid[axis] += part * this.#map[4 * axis + 3];
    }
    for (let axis = 0; axis < 3; axis++) this.centroid[axis] /= this.volume;
  }

  isMovedAlong(axis: number): boolean {
    return this.#shifts.subarray(8 * axis, 8 * axis + 8).some((shift) => shift !== 0);
  }

  #jacobianAt(point: number): number {
    const m = this.#map;
    for (let axis = 0; axis < 3; axis++) {
      for (let entry = 0; entry < 4; entry++) {
        let sum = 0;
        for (let corner = 0; corner < 8; corner++)
          sum += SHAPES[32 * point + 4 * corner + entry] * this.#shifts[8 * axis + corner];
        m[4 * axis + entry] = sum;
      }
      m[4 * axis + axis] += this.#sides[axis];
      m[4 * axis + 3] += this.#sides[axis] * GAUSS_POINTS[isUpper(point, axis)];
    }
    return (
      m[0] * (m[5] * m[10] - m[6] * m[9]) - m[1] * (m[4] * m[10] - m[6] * m[8]) + m[2] * (m[4] * m[9] - m[5] * m[8])
    );
  }
}
