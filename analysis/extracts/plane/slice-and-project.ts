/** Slices and projections, as arrays of values. */
import {
  AXES,
  type Box,
  BoxArray,
  combineFields,
  type Geometry,
  requireRectilinear,
  type Snapshot,
  summarize,
  withField,
  withSolidFilled,
} from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { multiplyUnits, type Rectangle } from "../../../src/io/index.ts";
import { checkOptions, defaultField } from "../../../src/task/index.ts";
import { AXIS_NAMES, type ProjectionOptions, projectionOptions, type SliceOptions, sliceOptions } from "./options.ts";
import { type AxisReduction, flattened, NEUTRAL, reduceAlongAxis, tilesIn } from "./reduce-axis.ts";

type Range = readonly [number, number];

export interface Plane {
  readonly field: string;
  readonly unit: string;
  readonly method: "slice" | "integral" | "mean" | "max" | "min";
  readonly weight?: string;
  /** The line of sight. The other two axes, in order, run to the right and up. */
  readonly axis: "x" | "y" | "z";
  /** The ends of the slab along it. A slice's are both its position. */
  readonly depth: Range;
  /** The outer edges of the pixels: left, right, bottom and top. */
  readonly window: readonly [number, number, number, number];
  /** The level whose cells are the pixels. */
  readonly level: number;
  readonly width: number;
  readonly height: number;
  /** Pixel (i, j) is `values[i + width * j]`, counted from the lower left. NaN where there is no cell. */
  readonly values: Float64Array;
  /** @internal For each level after the first, the lines round the part of the picture that it covers. */
  outlines(): Rectangle[][];
}

/** Along a side: the most that is chosen unasked, and the most that may be asked for. */
const DEFAULT_MOST_PIXELS = 2048;
const MOST_PIXELS = 16384;

/** A place this near to a face, in cells, is on it. */
const SLACK = 1e-9;

export const axesAcross = (axis: number): number[] => AXES.filter((other) => other !== axis);

/** Collective. The leaf cells in a plane; on a face, those above it. Only rank 0 gets them. */
export function slice(snapshot: Snapshot, options: SliceOptions = {}): Plane | undefined {
  const checked = checkOptions(sliceOptions, options);
  const axis = AXIS_NAMES.indexOf(checked.axis);
  const finest = snapshot.levels.length - 1;
  const { geometry } = snapshot.levels[finest];
  const { position = (geometry.lo[axis] + geometry.hi[axis]) / 2 } = checked;
  checkPosition(checked, geometry);
  const cell = Math.min(Math.floor(inCells(geometry, axis, position) + SLACK), geometry.domain.hi[axis]);
  const slabOn = (level: number): Slab => {
    const index = Math.floor(cell / snapshot.ratio(finest, level)[axis]);
    return { cells: [index, index], length: 1 };
  };
  return planeOf(snapshot, { ...checked, method: "slice", depth: [position, position] }, slabOn);
}

/** Collective. The leaf cells along each line through a slab of whole cells of level 0. Only rank 0 gets the result. */
export function project(snapshot: Snapshot, options: ProjectionOptions = {}): Plane | undefined {
  const checked = checkOptions(projectionOptions, options);
  requireRectilinear(snapshot.attributes, "a projection");
  if (checked.weight !== undefined && summarize(snapshot, checked.weight).min < 0)
    throw new InputError(`${checked.weight} has negative values, so it cannot be a weight`);
  const axis = AXIS_NAMES.indexOf(checked.axis);
  const { geometry } = snapshot;
  const [first, last] = cellsBetween(geometry, axis, checked.depth, "the depth");
  const slabOn = (level: number): Slab => {
    const ratio = snapshot.ratio(level, 0)[axis];
    return { cells: [first * ratio, (last + 1) * ratio - 1], length: 1 / ratio };
  };
  const depth = [geometry.face(axis, first), geometry.face(axis, last + 1)] as const;
  return planeOf(snapshot, { ...checked, method: methodOf(checked), depth }, slabOn);
}

/** Refuses a position, a depth or a window that misses the domain. */
export function checkPosition(options: SliceOptions & ProjectionOptions, geometry: Geometry): void {
  const { position, depth, window } = options;
  const axis = AXIS_NAMES.indexOf(options.axis ?? "z");
  if (position !== undefined && (position < geometry.lo[axis] || position > geometry.hi[axis]))
    throw outside(`the position ${position}`, geometry, axis);
  cellsBetween(geometry, axis, depth, "the depth");
  for (const [n, other] of axesAcross(axis).entries())
    cellsBetween(geometry, other, window && [window[2 * n], window[2 * n + 1]], "the window");
}

export function methodOf({ method, weight }: Pick<ProjectionOptions, "method" | "weight">): Plane["method"] {
  if (weight === undefined) return method ?? "integral";
  if (method !== undefined && method !== "mean")
    throw new InputError(`a weight is for the mean, not for the ${method}`);
  return "mean";
}

/** One level's cells along the line of sight, and the length of each in cells of level 0. */
interface Slab {
  readonly cells: Range;
  readonly length: number;
}

type Request = Pick<Plane, "method" | "weight" | "axis" | "depth"> &
  Pick<SliceOptions, "field" | "window" | "level" | "maxLevel">;

function planeOf(snapshot: Snapshot, request: Request, slabOn: (level: number) => Slab): Plane | undefined {
  const { field = defaultField(snapshot), method, weight, depth } = request;
  const axis = AXIS_NAMES.indexOf(request.axis);
  const { level, pixels } = pixelsOf(snapshot, axis, request);
  const slabs = snapshot.levels.map((_, other) => {
    const { cells, length } = slabOn(other);
    const seen =
      other > level ? pixels.refine(snapshot.ratio(other, level)) : pixels.coarsen(snapshot.ratio(level, other));
    return { region: seen.withRange(axis, ...cells), length };
  });
  const reduction = method === "max" || method === "min" ? method : "sum";
  const image = reduceOpenCells(snapshot, { field, weight, axis, reduction, slabs, level }, method);
  if (!image) return undefined;
  const values = image.values.data;
  const weights = image.weights.data;
  const scale = method === "integral" ? snapshot.geometry.cellSize[axis] : 1;
  const isMean = method === "slice" || method === "mean";
  for (let n = 0; n < values.length; n++)
    values[n] = weights[n] === 0 ? Number.NaN : isMean ? values[n] / weights[n] : values[n] * scale;
  const { x, y, width, height } = rectangleOf(pixels, snapshot.levels[level].geometry, axis);
  const [across, up] = axesAcross(axis).map((other) => pixels.size[other]);
  return {
    field,
    unit:
      method === "integral"
        ? multiplyUnits([snapshot.attributes.units?.length ?? "", 1], [snapshot.unitOf(field), 1])
        : snapshot.unitOf(field),
    method,
    weight,
    axis: request.axis,
    depth,
    window: [x, x + width, y, y + height],
    level,
    width: across,
    height: up,
    values,
    outlines: () => outlinesOf(snapshot, axis, slabs),
  };
}

const OPEN_WEIGHT = "the open part of a cell";

/** Collective. Along a line, a cell that an embedded boundary cuts counts for its open part, and a solid one not at all. */
function reduceOpenCells(
  snapshot: Snapshot,
  request: AxisReduction,
  method: Plane["method"],
): ReturnType<typeof reduceAlongAxis> {
  const { field, weight, reduction } = request;
  const { embeddedBoundary } = snapshot.attributes;
  if (embeddedBoundary === undefined || embeddedBoundary === field) return reduceAlongAxis(snapshot, request);
  const filled = withSolidFilled(snapshot, field, NEUTRAL[reduction]);
  if (reduction !== "sum") {
    const image = reduceAlongAxis(filled, request);
    image?.values.data.forEach((value, pixel) => {
      if (value === NEUTRAL[reduction]) image.weights.data[pixel] = 0;
    });
    return image;
  }
  const weighted = withField(filled, OPEN_WEIGHT, "", (level) => {
    const [dx, dy, dz] = snapshot.levels[level].geometry.cellSize;
    const volumes = snapshot.cellVolumes(level);
    return combineFields(weight === undefined ? volumes : snapshot.field(weight, level), volumes, (value, volume) => {
      if (volume === 0 || method === "slice") return Math.sign(volume);
      return ((weight === undefined ? 1 : value) * volume) / (dx * dy * dz);
    });
  });
  return reduceAlongAxis(weighted, { ...request, weight: OPEN_WEIGHT });
}

function pixelsOf(
  { levels }: Snapshot,
  axis: number,
  { window, level: wanted, maxLevel = Infinity }: Request,
): { level: number; pixels: Box } {
  if (wanted !== undefined && wanted >= levels.length) {
    throw new InputError(
      `there is no level ${wanted}: the finest is ${levels.length - 1}; to take the finest up to some level, give max_level (--max-level) instead`,
    );
  }
  const boxes = levels.map(({ geometry }) =>
    axesAcross(axis).reduce(
      (box, other, n) =>
        box.withRange(
          other,
          ...cellsBetween(geometry, other, window && [window[2 * n], window[2 * n + 1]], "the window"),
        ),
      flattened(geometry.domain, axis),
    ),
  );
  const fitting = boxes.findLastIndex(({ size }) => Math.max(...size) <= DEFAULT_MOST_PIXELS);
  const level = wanted ?? Math.min(Math.max(fitting, 0), maxLevel);
  const side = Math.max(...boxes[level].size);
  if (side > MOST_PIXELS) {
    throw new InputError(
      `on level ${level} the picture is ${side} pixels long, and the limit is ${MOST_PIXELS}; choose a coarser level or a smaller window`,
    );
  }
  return { level, pixels: boxes[level] };
}

const inCells = ({ domain, lo, cellSize }: Geometry, axis: number, x: number): number =>
  domain.lo[axis] + (x - lo[axis]) / cellSize[axis];

/** The first and the last of the domain's cells that a range meets. */
function cellsBetween(geometry: Geometry, axis: number, range: Range | undefined, what: string): Range {
  const { lo, hi } = geometry.domain;
  if (!range) return [lo[axis], hi[axis]];
  if (range[1] <= geometry.lo[axis] || range[0] >= geometry.hi[axis])
    throw outside(`${what} from ${range[0]} to ${range[1]}`, geometry, axis);
  const within = (cell: number): number => Math.min(Math.max(cell, lo[axis]), hi[axis]);
  const first = within(Math.floor(inCells(geometry, axis, range[0]) + SLACK));
  return [first, Math.max(first, within(Math.ceil(inCells(geometry, axis, range[1]) - SLACK) - 1))];
}

const outside = (what: string, { lo, hi }: Geometry, axis: number): InputError =>
  new InputError(`${what} is outside the domain, in which ${AXIS_NAMES[axis]} runs from ${lo[axis]} to ${hi[axis]}`);

function rectangleOf({ lo, size }: Box, geometry: Geometry, axis: number): Rectangle {
  const [[x, width], [y, height]] = axesAcross(axis).map((a) => [
    geometry.face(a, lo[a]),
    size[a] * geometry.cellSize[a],
  ]);
  return { x, y, width, height };
}

/** The sides of the tiles where no other tile lies next to them, so that the boxes do not show. */
function outlinesOf(snapshot: Snapshot, axis: number, slabs: AxisReduction["slabs"]): Rectangle[][] {
  return slabs.slice(1).map(({ region }, coarser) => {
    const { geometry } = snapshot.levels[coarser + 1];
    const tiles = [...tilesIn(snapshot, coarser + 1, region).boxes].map((tile) => flattened(tile, axis));
    const projected = new BoxArray(tiles);
    const seen = flattened(region, axis);
    const exposedParts = (tile: Box, normal: number, beyond: number, face: number): Rectangle[] =>
      projected
        .complementIn(tile.withRange(normal, beyond, beyond).intersect(seen))
        .map((part) => rectangleOf(part.withRange(normal, face, face - 1), geometry, axis));
    return tiles.flatMap((tile) =>
      axesAcross(axis).flatMap((a) => [
        ...exposedParts(tile, a, tile.lo[a] - 1, tile.lo[a]),
        ...exposedParts(tile, a, tile.hi[a] + 1, tile.hi[a] + 1),
      ]),
    );
  });
}
