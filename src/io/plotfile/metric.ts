/** The volumes and centres of the cells of another code's plotfile, from its coordinates, nodes and boundary. */
import { join } from "node:path";
import {
  type Attributes,
  cutByBoundary,
  METRIC_FIELDS,
  MultiFab,
  perAxis,
  type RealVect,
  type SnapshotLevel,
  setCellVolumes,
  setMovedCells,
} from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { didYouMean } from "../../suggest.ts";
import type { PlotfileHeader } from "./header.ts";
import { cellsOf, readPoints } from "./multifab/centering.ts";
import { inspectMultiFab, isEverywhere, type StoredMultiFab } from "./multifab/multifab-reader.ts";

/** WarpX's field, which has the part of a cell that is covered. */
const COVERED_FRACTION = "eb_covered";

/** As AMReX and PeleC, PeleLMeX, ERF, older codes and WarpX name it. */
export const FRACTION_FIELDS = ["vfrac", "volFrac", "volfrac", "vol_frac", COVERED_FRACTION];

/** The field of an embedded boundary. Codes write one even where it cuts no cell, and the grid is then uniform. */
export function findEmbeddedBoundary(folder: string, header: PlotfileHeader, given?: string): string | undefined {
  const { fields, levels } = header;
  if (given === "none") return undefined;
  if (given !== undefined && !fields.includes(given))
    throw new InputError(`${folder}: there is no field "${given}" for the volume fraction${didYouMean(given, fields)}`);
  const name = given ?? FRACTION_FIELDS.find((usual) => fields.includes(usual));
  if (name === undefined) return undefined;
  const uncut = name === COVERED_FRACTION ? 0 : 1;
  return levels.every(({ path }) => isEverywhere(join(folder, path), fields.indexOf(name), uncut)) ? undefined : name;
}

/** The domain's high corner. An angle that the file lacks goes all the way round, or from pole to pole. */
export function highCornerOf(
  folder: string,
  { dimensions, lo, hi }: Pick<PlotfileHeader, "dimensions" | "lo" | "hi">,
  coordinates: Attributes["coordinates"],
): RealVect {
  if (coordinates === undefined) return hi;
  if (lo[0] < 0)
    throw new InputError(`${folder}: its coordinates are ${coordinates}, but its radius starts at ${lo[0]}`);
  const whole = [hi[0], coordinates === "spherical" ? Math.PI : 1, 2 * Math.PI];
  const corner = perAxis((axis) => (axis < dimensions ? hi[axis] : whole[axis]));
  // Angles are often typed to a few digits.
  if (coordinates === "spherical" && (lo[1] < 0 || corner[1] > 1.001 * Math.PI))
    throw new InputError(`${folder}: its polar angle runs from ${lo[1]} to ${corner[1]}, and not within 0 to pi`);
  return corner;
}

/** Checks a level's MultiFab of node shifts against the level's cells. For one rank to call. */
export function inspectNodeShifts(prefix: string, cells: StoredMultiFab, dimensions: number): StoredMultiFab {
  const nodes = inspectMultiFab(prefix);
  const isNodal = nodes.indexType.every((type, axis) => type === Number(axis < dimensions));
  if (isNodal && nodes.components >= dimensions && cellsOf(nodes).equals(cellsOf(cells))) return nodes;
  throw new InputError(`${prefix}_H: expected ${dimensions} components on the nodes of the level's boxes`);
}

export interface MetricSources {
  readonly coordinates: Attributes["coordinates"];
  readonly dimensions: number;
  readonly nodeShifts: StoredMultiFab | undefined;
  /** The field of the embedded boundary. */
  readonly fractions: MultiFab | undefined;
}

/** One level's volumes, and with moved nodes its centres too, under the names of `METRIC_FIELDS`. It sends nothing. */
export function readMetric(comm: Communicator, level: SnapshotLevel, sources: MetricSources): MultiFab {
  const { coordinates, dimensions, nodeShifts, fractions } = sources;
  const components = nodeShifts ? METRIC_FIELDS : METRIC_FIELDS.slice(0, 1);
  const metric = new MultiFab(comm, level.boxes, level.owners, { components });
  if (nodeShifts)
    setMovedCells(metric, readPoints(comm, nodeShifts, level, [0, 1, 2].slice(0, dimensions)), level.geometry);
  else setCellVolumes(metric, level.geometry, coordinates);
  if (fractions) cutByBoundary(metric, fractions, fractions.components[0] === COVERED_FRACTION);
  return metric;
}
