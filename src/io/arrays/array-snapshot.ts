/** A plain array as a snapshot: its boxes, and which rank reads which. */
import {
  Array3,
  type Attributes,
  AXES,
  Box,
  BoxArray,
  CELL_VOLUME,
  DistributionMap,
  type FieldInfo,
  Geometry,
  type IntVect,
  largeArray,
  MultiFab,
  perAxis,
  type RealVect,
  Snapshot,
} from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { checkCellSize, type InputOptions, periodicAxes } from "../input-options.ts";
import { requireRoom } from "../memory-check.ts";
import { readMetric } from "../plotfile/metric.ts";

/** The most in one box. */
export const BOX_CELLS = 1 << 18;

/** By the number of axes that are longer than one cell: the side of such a box. */
const BOX_SIDES = [1, BOX_CELLS, 512, 64];

/** Every rank lists every box, and a compressed or sparse file can claim any shape. This many hold 6400^3 cells. */
const MOST_BOXES = 1_000_000;

/** A typed array can be only so long. */
const MOST_CELLS_TOGETHER = 2 ** 30;

/** The axes in the order of the file: values are contiguous along `fast`. */
export interface FileAxes {
  readonly slow: number;
  readonly middle: number;
  readonly fast: number;
}

/** Boxes that together run the length of the fast axis, so that each plane of them is contiguous in the file. */
export interface Pencil {
  readonly region: Box;
  readonly arrays: readonly Array3[];
}

/** What a file says of its arrays, beyond their values. */
export interface ArrayMetadata {
  readonly step?: number;
  readonly time?: number;
  readonly lo?: RealVect;
  readonly cellSize?: RealVect;
  /** Left out, the array is periodic by convention. */
  readonly periodic?: readonly boolean[] | "unknown";
  readonly attributes?: Attributes;
}

export interface StoredArrays {
  readonly path: string;
  /** Axes that the arrays lack are one cell thick. */
  readonly shape: IntVect;
  /** The three axes in the order of the file, the slowest first. */
  readonly order: readonly number[];
  readonly fields: readonly FieldInfo[];
  readonly metadata?: ArrayMetadata;
  /** Fills this rank's pencils. */
  read(field: string, pencils: readonly Pencil[], axes: FileAxes): void;
}

/** Collective. One level. Unless the file or the options say otherwise, it is periodic and at step 0. */
export function arraySnapshot(comm: Communicator, stored: StoredArrays, options: InputOptions): Snapshot {
  const { path, shape, fields, metadata = {} } = stored;
  const embeddedBoundary = metadata.attributes?.embeddedBoundary;
  if ((options.volumeFraction ?? "none") !== "none" && embeddedBoundary === undefined)
    throw new InputError(`${path}: it has no field that can be a volume fraction; leave out --volume-fraction`);
  const side = BOX_SIDES[AXES.filter((axis) => shape[axis] > 1).length];
  if (shape.some((size) => size > 2 ** 30))
    throw new InputError(`${path}: an axis is longer than the limit of 2^30 cells`);
  if (shape.reduce((count, size) => count * Math.ceil(size / side), 1) > MOST_BOXES)
    throw new InputError(`${path}: ${shape.join(" x ")} cells make more boxes than the limit of ${MOST_BOXES}`);
  const geometry = geometryOf(stored, options);
  // An axis one cell thick may come anywhere in the order. As the slowest, it leaves the longest reads.
  const [slow, middle, fast] = stored.order.toSorted((a, b) => Number(shape[a] > 1) - Number(shape[b] > 1));
  const pencils = chopIntoPencils(geometry.domain, side, fast, comm.size);
  const boxes = new BoxArray(pencils.flatMap((pencil) => pencil.boxes));
  const owners = new DistributionMap(pencils.flatMap((pencil) => pencil.boxes.map(() => pencil.owner)));

  const load = (ranks: Communicator, name: string): MultiFab => {
    requireRoom(ranks, path, `its ${shape.join(" x ")} values`, 8 * geometry.domain.numPoints);
    const field = inOneArray(comm, boxes, owners, name);
    const arrays = new Map([...field.localFabs()].map((fab) => [fab.box, fab.write()]));
    const own = pencils
      .filter(({ owner }) => owner === comm.rank)
      .map((pencil) => ({ region: pencil.region, arrays: pencil.boxes.map((box) => arrays.get(box) as Array3) }));
    stored.read(name, own, { slow, middle, fast });
    return field;
  };
  const { step = 0, time = 0 } = metadata;
  const hasCellSize = metadata.cellSize !== undefined || options.cellSize !== undefined;
  const attributes = {
    ...metadata.attributes,
    ...(!hasCellSize && { cellSizeUnknown: true }),
    ...(metadata.periodic === "unknown" && !options.periodic && { periodicityUnknown: true }),
  };
  const level = { geometry, boxes, owners, step };
  const field = (ranks: Communicator, name: string): MultiFab => {
    if (name !== CELL_VOLUME || embeddedBoundary === undefined) return load(ranks, name);
    const fractions = load(ranks, embeddedBoundary);
    return readMetric(comm, level, { coordinates: undefined, dimensions: 3, nodeShifts: undefined, fractions });
  };
  return new Snapshot(comm, { step, time, attributes, fields, species: [] }, [level], {
    field: (name) => comm.together((ranks) => field(ranks, name)),
    particles() {
      throw new InputError(`${path}: an array has no particles`);
    },
  });
}

function geometryOf({ path, shape, metadata = {} }: StoredArrays, options: InputOptions): Geometry {
  const { cellSize: side = 1 } = options;
  if (!(side > 0 && side < Infinity)) throw new InputError(`the cell size must be a positive number, not ${side}`);
  if (metadata.cellSize) checkCellSize(path, shape, metadata.cellSize, options);
  const { lo = [0, 0, 0], cellSize = [side, side, side] } = metadata;
  return new Geometry(Box.ofSize(shape), {
    lo,
    hi: perAxis((axis) => lo[axis] + shape[axis] * cellSize[axis]),
    periodic: periodicAxes(path, shape, metadata.periodic === "unknown" ? undefined : metadata.periodic, options),
  });
}

/** One large array takes far fewer page faults than many small ones, and sets off the collector only once. */
function inOneArray(comm: Communicator, boxes: BoxArray, owners: DistributionMap, name: string): MultiFab {
  let left = owners.ownedBy(comm.rank).reduce((cells, index) => cells + boxes.get(index).numPoints, 0);
  let free = new Float64Array(0);
  const arrays = (index: number): Array3[] => {
    const box = boxes.get(index);
    if (free.length < box.numPoints) free = largeArray(Math.min(left, MOST_CELLS_TOGETHER));
    const array = new Array3(box, free.subarray(0, box.numPoints));
    free = free.subarray(box.numPoints);
    left -= box.numPoints;
    return [array];
  };
  return new MultiFab(comm, boxes, owners, { components: [name] }, { arrays, writable: true });
}

function chopIntoPencils(
  domain: Box,
  side: number,
  fast: number,
  ranks: number,
): { region: Box; boxes: Box[]; owner: number }[] {
  const regions = BoxArray.chop(domain, {
    maxGridSize: perAxis((axis) => (axis === fast ? domain.size[fast] : side)),
    blockingFactor: perAxis((axis) => (axis === fast ? domain.size[fast] : 1)),
    minBoxes: ranks,
  });
  const owners = DistributionMap.balanced(regions, ranks);
  return [...regions].map((region, index) => ({
    region,
    boxes: [...BoxArray.chop(region, { maxGridSize: side })],
    owner: owners.owner(index),
  }));
}
