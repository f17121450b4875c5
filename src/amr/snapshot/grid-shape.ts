/** What a snapshot's attributes say of the shape of its grid, and the refusals that follow from that. */
import { InputError, messageOf } from "../../errors.ts";
import { perAxis } from "../grid/box.ts";
import { Geometry } from "../grid/geometry.ts";
import type { Attributes } from "./attributes.ts";

/**
 * The metric fields: each cell's volume, and the three coordinates of its centre. Every snapshot answers to these names
 * without listing them, so they pass through views, copies and plotfiles as any field does.
 */
export const CELL_VOLUME = "boxcar_cell_volume";
export const CELL_CENTER = perAxis((axis) => `boxcar_cell_${"xyz"[axis]}`);
export const METRIC_FIELDS: readonly string[] = [CELL_VOLUME, ...CELL_CENTER];

/** Whether cells are the rectangular blocks that the geometry describes, even if an embedded boundary cuts them. */
export const isRectilinear = ({ coordinates, movedNodes }: Attributes): boolean => !coordinates && !movedNodes;

/** Whether all cells of a level have one volume. */
export const hasUniformCells = (attributes: Attributes): boolean =>
  isRectilinear(attributes) && attributes.embeddedBoundary === undefined;

/** The metric fields that do not follow from the geometry, and that a snapshot's source must therefore give. */
export function storedMetricFields(attributes: Attributes): readonly string[] {
  if (attributes.movedNodes) return METRIC_FIELDS;
  return hasUniformCells(attributes) ? [] : [CELL_VOLUME];
}

/** For headers: the attributes that change what a cell is. An ordinary grid has none. */
export function gridShapeOf({
  coordinates,
  embeddedBoundary,
  movedNodes,
  averagedFrom,
}: Attributes): Pick<Attributes, "coordinates" | "embeddedBoundary" | "movedNodes" | "averagedFrom"> {
  const all = { coordinates, embeddedBoundary, movedNodes, averagedFrom };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

/** For labels: an axis's name, and its unit if that is known. */
export function axisOf({ coordinates, movedNodes, units }: Attributes, axis: number): { name: string; unit?: string } {
  const names = { cartesian: ["x", "y", "z"], cylindrical: ["r", "z", "theta"], spherical: ["r", "theta", "phi"] };
  const name = names[coordinates ?? "cartesian"][axis];
  const isAngle = name === "theta" || name === "phi";
  return { name: movedNodes ? `unmoved ${name}` : name, unit: isAngle ? "rad" : units?.length };
}

/** Refuses cylindrical and spherical coordinates, and moved nodes. `purpose` begins the message. */
export function requireRectilinear(attributes: Attributes, purpose: string): void {
  if (isRectilinear(attributes)) return;
  const shape = attributes.coordinates ? `is ${attributes.coordinates}` : "has moved nodes, as over a terrain";
  throw new InputError(`${purpose} needs a uniform Cartesian grid, and this one ${shape}`);
}

/** Refuses an embedded boundary too. */
export function requireUniformCells(attributes: Attributes, purpose: string): void {
  requireRectilinear(attributes, purpose);
  const { embeddedBoundary } = attributes;
  if (embeddedBoundary === undefined) return;
  throw new InputError(
    `${purpose} needs a uniform Cartesian grid, and this one has an embedded boundary, in the field ${embeddedBoundary}`,
  );
}

/**
 * The axes across whose faces an analysis joins cells. `option` is its own option `periodic`. If neither that nor the
 * input says, this gives every axis, and the analysis must call `refuseUnknownPeriodicity` if its result depends on it.
 */
export function joinedAxes({ periodic }: Geometry, option: boolean | undefined): Geometry["periodic"] {
  return perAxis((axis) => option !== false && periodic[axis]);
}

export const isPeriodicityUnknown = ({ periodicityUnknown }: Attributes, option: boolean | undefined): boolean =>
  periodicityUnknown === true && option === undefined;

const UNKNOWN_PERIODICITY = "the input does not say whether its domain is periodic";

/** Only an error's text is sure to pass between ranks. */
export const isPeriodicityRefusal = (error: unknown): boolean => messageOf(error).startsWith(UNKNOWN_PERIODICITY);

/** `reason` says why it matters. */
export function refuseUnknownPeriodicity(reason: string): never {
  throw new InputError(
    `${UNKNOWN_PERIODICITY}, and ${reason}; give --periodic, --no-periodic or --periodic-axes, or in a deck geometry.is_periodic`,
  );
}

/** The geometry of cells that differ in volume. Code that takes one volume for all of them is stopped. */
export class NonUniformGeometry extends Geometry {
  constructor(geometry: Geometry) {
    super(geometry.domain, geometry);
    Object.defineProperty(this, "cellVolume", {
      enumerable: false,
      get() {
        throw new InputError(
          "this grid's cells differ in volume; use snapshot.cellVolumes(level) in place of geometry.cellVolume",
        );
      },
    });
  }
}
