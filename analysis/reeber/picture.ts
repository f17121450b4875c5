import { axisOf, isRectilinear, type Snapshot, withSolidFilled } from "../../src/amr/index.ts";
import { type ImagePlot, type Ring, withUnit } from "../../src/io/index.ts";
import { cbrt } from "../../src/kernel/index.ts";
import { type Halo, type HaloCatalog, halosIn, rowsOf } from "./catalog.ts";
import { type Projection, projectAlongZ } from "./projection.ts";

/** More rings than this would hide the field. */
export const MOST_RINGS = 200;

/** The end of a title, such as " at z = 3". */
export const atRedshift = (redshift: number | undefined): string =>
  redshift === undefined ? "" : ` at z = ${Number(redshift.toFixed(2))}`;

/** Collective. Rank 0 gets the background of `pictureOf`. */
export const projectionOf = (snapshot: Snapshot, field: string): Projection | undefined =>
  projectAlongZ(withSolidFilled(snapshot, field, 0).field(field), snapshot.geometry.domain);

/** The field seen along z, with a ring round each of the heaviest halos. */
export function pictureOf(catalog: HaloCatalog, projection: Projection, snapshot: Snapshot): ImagePlot {
  const { field } = catalog.conventions;
  const halos = rowsOf(catalog);
  const { geometry, redshift } = snapshot;
  const side = (axis: number): ImagePlot["x"] => {
    const { name, unit } = axisOf(snapshot.attributes, axis);
    return { label: withUnit(name, unit), range: [geometry.lo[axis], geometry.hi[axis]] };
  };
  const count = `${halos.length} ${halos.length === 1 ? "halo" : "halos"}`;
  return {
    title: `${count}${atRedshift(redshift)}${halos.length > MOST_RINGS ? `, the heaviest ${MOST_RINGS} ringed` : ""}`,
    x: side(0),
    y: side(1),
    colour: {
      label: withUnit(`mean along ${axisOf(snapshot.attributes, 2).name} of ${field}`, snapshot.unitOf(field)),
      log: !projection.values.some((value) => value < 0),
    },
    ...projection,
    rings: halosIn(halos, MOST_RINGS).map((halo) => ringOf(halo, snapshot)),
  };
}

/**
 * Half as wide again as a sphere of the halo's volume. Where the halo has no centre, its peak stands in. A grid that is
 * not rectilinear is drawn distorted, so there the ring only marks the peak's cell.
 */
function ringOf({ center, peakCell, volume }: Halo, { geometry, attributes }: Snapshot): Ring {
  const peak = (axis: number): number => geometry.center(axis, geometry.domain.lo[axis] + peakCell[axis]);
  if (!isRectilinear(attributes)) return { x: peak(0), y: peak(1), radius: geometry.cellSize[0] };
  return { x: center[0] ?? peak(0), y: center[1] ?? peak(1), radius: 1.5 * cbrt((3 * volume) / (4 * Math.PI)) };
}
