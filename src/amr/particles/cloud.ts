/** Formulas that relate a particle to the cells of its level, and the uniforms that describe the level to them. */
import {
  type Cell,
  floor,
  type Input,
  input,
  type Lane,
  type Lanes,
  max,
  min,
  type Offset,
  pass,
  recordOf,
  type Shares,
  uniforms,
} from "../../kernel/index.ts";
import type { Box } from "../grid/box.ts";
import type { Geometry } from "../grid/geometry.ts";

const XYZ = ["x", "y", "z"] as const;

export const POSITION = input(...XYZ);

type PerAxis<Name extends string> = `${Name}_${(typeof XYZ)[number]}`;

const perAxisNames = <Name extends string>(...names: Name[]): PerAxis<Name>[] =>
  names.flatMap((name) => XYZ.map((axis) => `${name}_${axis}` as const));

/**
 * How clouds meet the faces that are not periodic. A gather reads the ghost cells beyond them. A scatter folds back what
 * would fall there, so that nothing is lost.
 */
export type EdgeMode = "ghosts" | "fold";

/**
 * For each axis: the domain's corner and first cell, the cells in a unit of length, and the least and the most cells from that first
 * on whose centres a cloud may be centred.
 */
const CLOUD_PARTS = ["corner", "first", "perLength", "least", "most"] as const;

export const CLOUD = uniforms(...perAxisNames(...CLOUD_PARTS));
export type CloudUniforms = Lanes<(typeof CLOUD.names)[number]>;

/** On an axis one cell thick a cloud lies wholly in that cell, so the axis drops out. */
export function cloudUniforms({ lo, cellSize, domain, periodic }: Geometry, edgeMode: EdgeMode): CloudUniforms {
  const isConfined = (axis: number): boolean => domain.size[axis] === 1 || (edgeMode === "fold" && !periodic[axis]);
  const least = (axis: number): number => (isConfined(axis) ? 0 : -Infinity);
  const most = (axis: number): number => (isConfined(axis) ? domain.size[axis] - 1 : Infinity);
  // biome-ignore format: a line for each quantity
  return {
    corner_x: lo[0], corner_y: lo[1], corner_z: lo[2],
    first_x: domain.lo[0], first_y: domain.lo[1], first_z: domain.lo[2],
    perLength_x: 1 / cellSize[0], perLength_y: 1 / cellSize[1], perLength_z: 1 / cellSize[2],
    least_x: least(0), least_y: least(1), least_z: least(2),
    most_x: most(0), most_y: most(1), most_z: most(2),
  };
}

export type CloudAxis = Lanes<(typeof CLOUD_PARTS)[number]>;

export const cloudAxesOf = (level: CloudUniforms): CloudAxis[] =>
  XYZ.map((name) => recordOf(CLOUD_PARTS, (part) => level[`${part}_${name}`]));

/** Along one axis: the lower of the two cells that a cloud covers, and the weight of the upper. */
export function cloudAlong({ corner, first, perLength, least, most }: CloudAxis, x: Lane): Lanes<"lower" | "weight"> {
  const pastCentre = min(max((x - corner) * perLength - 0.5, least), most);
  return { lower: first + floor(pastCentre), weight: pastCentre - floor(pastCentre) };
}

/** As a pass of its own, this shortens the chain of operations before a gather or a scatter, which saves a tenth. */
const clouds = pass("cloud", (cell) =>
  cloudAxesOf(cell.uniforms(CLOUD)).map((axis, n) => cloudAlong(axis, cell.read(POSITION)[XYZ[n]])),
);

/** A cloud's eight cells, with i fastest. */
const CORNERS = Array.from({ length: 8 }, (_, n): Offset => [n & 1, (n >> 1) & 1, n >> 2]);

/** Each of some fields at the particle: their mean over its cloud. */
export function meanOverCloud<Name extends string>(cell: Cell, fields: Input<Name>): Lanes<Name> {
  const cloud = cell.read(clouds);
  const corners = cell.gather(
    fields,
    cloud.map(({ lower }) => lower),
    CORNERS,
  );
  // Each axis in turn halves the values, by interpolating between neighbours in the list.
  const halved = (values: readonly Lane[], { weight }: Lanes<"weight">): Lane[] =>
    values.flatMap((low, n) => (n % 2 === 0 ? [low + weight * (values[n + 1] - low)] : []));
  return recordOf(
    fields.names,
    (name) =>
      cloud.reduce(
        halved,
        corners.map((corner) => corner[name]),
      )[0],
  );
}

/** A value, shared out among the cells of the particle's cloud. */
export function sharesOfCloud(cell: Cell, value: Lane): Shares {
  const cloud = cell.read(clouds);
  const [x, y, z] = cloud.map(({ weight }) => [1 - weight, weight]);
  const values = CORNERS.map(([i, j, k]) => value * y[j] * z[k] * x[i]);
  return { at: cloud.map(({ lower }) => lower), offsets: CORNERS, values };
}

/** The domain's corner and first cell, a cell's size, the last cell that a particle may count as in, and a box. */
export const OWN_CELL = uniforms(...perAxisNames("corner", "first", "size", "last", "lo", "hi"));

/**
 * A position just below the domain's high face can round to beyond it. With `staysInDomain`, a particle there or
 * further on counts as in the last cell.
 */
export function ownCellUniforms(
  { lo, cellSize, domain }: Geometry,
  box: Box,
  staysInDomain: boolean,
): Lanes<(typeof OWN_CELL.names)[number]> {
  const last = (axis: number): number => (staysInDomain ? domain.hi[axis] : Infinity);
  // biome-ignore format: a line for each quantity
  return {
    corner_x: lo[0], corner_y: lo[1], corner_z: lo[2],
    first_x: domain.lo[0], first_y: domain.lo[1], first_z: domain.lo[2],
    size_x: cellSize[0], size_y: cellSize[1], size_z: cellSize[2],
    last_x: last(0), last_y: last(1), last_z: last(2),
    lo_x: box.lo[0], lo_y: box.lo[1], lo_z: box.lo[2],
    hi_x: box.hi[0], hi_y: box.hi[1], hi_z: box.hi[2],
  };
}

/** The cell of the box that is nearest to the one that holds the particle, and whether the two are the same. */
export function ownCellOf(cell: Cell): { readonly at: readonly Lane[]; readonly isInBox: boolean } {
  const level = cell.uniforms(OWN_CELL);
  const position = cell.read(POSITION);
  const own = XYZ.map((name) => {
    const cells = floor((position[name] - level[`corner_${name}`]) / level[`size_${name}`]);
    return min(level[`first_${name}`] + cells, level[`last_${name}`]);
  });
  const at = XYZ.map((name, axis) => min(max(level[`lo_${name}`], own[axis]), level[`hi_${name}`]));
  return { at, isInBox: at[0] === own[0] && at[1] === own[1] && at[2] === own[2] };
}
