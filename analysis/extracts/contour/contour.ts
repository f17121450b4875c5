import { z } from "zod";
import {
  AXES,
  isPeriodicityUnknown,
  joinedAxes,
  refuseUnknownPeriodicity,
  requireRectilinear,
  requireScale,
  type Snapshot,
  type SnapshotHeader,
  summarize,
  withSolidFilled,
} from "../../../src/amr/index.ts";
import { checkOptions, defaultField } from "../../../src/task/index.ts";
import { type FieldScan, periodicOption, scanField } from "../../reeber/index.ts";
import { type Mesh, measureMesh } from "./mesh.ts";
import { findSurface } from "./surface.ts";

export const contourOptions = z.object({
  field: z.string().optional().describe("the field, or a sum of fields such as a+b (default: density)"),
  isovalue: z
    .union([z.number(), z.array(z.number()).min(1)])
    .optional()
    .describe("one or more values of the field (default: between its mean and its maximum)"),
  relative: z.boolean().default(false).describe("isovalues are multiples of the field's mean"),
  color: z.string().optional().describe('the field that colours the surface, or "" (default: Temp, if there is one)'),
  closed: z.boolean().default(false).describe("close surfaces along the walls that they meet"),
  periodic: periodicOption("surfaces"),
});

export type ContourOptions = z.input<typeof contourOptions>;

export interface Isosurface extends Mesh {
  /** In the field's own unit. */
  readonly isovalue: number;
  readonly area: number;
  /** What it encloses, less any hollows. Null if it is open at a wall, or winds round the domain. */
  readonly volume: number | null;
}

export interface Contour {
  /** The options as they were applied. */
  readonly conventions: {
    readonly field: string;
    /** The field in each surface's `values`. With none, they are zeros. */
    readonly color: string | null;
    readonly mean: number;
    readonly closed: boolean;
    readonly periodic: readonly boolean[];
  };
  /** One for each isovalue. */
  readonly surfaces: readonly Isosurface[];
}

/** The field that is contoured, and then any that colours it. */
export function contourFields(options: ContourOptions, available: SnapshotHeader): string[] {
  requireRectilinear(available.attributes, "a contour");
  const { field = defaultField(available) } = options;
  const { color = field !== "Temp" && available.fields.some(({ name }) => name === "Temp") ? "Temp" : "" } = options;
  return color === "" ? [field] : [field, color];
}

/** Collective. Isosurfaces on the dual mesh. Only rank 0 gets them, and they are the same for any ranks and boxes. */
export function contour(snapshot: Snapshot, options: ContourOptions = {}): Contour | undefined {
  const checked = checkOptions(contourOptions, options);
  const [field, color = null] = contourFields(checked, snapshot);
  const summary = scanField(snapshot, field, "a contour");
  const { mean } = summary;
  if (checked.relative) requireScale(snapshot.attributes, field, summary, "isovalues", 'leave out "relative"');
  const isovalues =
    checked.isovalue === undefined
      ? [defaultIsovalue(snapshot, summary)]
      : [checked.isovalue].flat().map((value) => (checked.relative ? value * mean : value));
  const periodic = joinedAxes(snapshot.geometry, checked.periodic);
  requireKnownFaces(snapshot, field, Math.min(...isovalues), checked.periodic);
  const { closed } = checked;
  const colors = color === null ? undefined : withSolidFilled(snapshot, color, Number.NaN);
  const carried = colors && { field: (level: number) => colors.field(color as string, level), interpolates: true };
  const surfaces = isovalues.flatMap((isovalue) => {
    // A contour of the volume fraction is the boundary itself, and needs the values on both its sides.
    const cells =
      field === snapshot.attributes.embeddedBoundary ? snapshot : withSolidOutside(snapshot, field, isovalue);
    const found = findSurface(cells, { field, isovalue, periodic, closed, carried });
    if (!found) return [];
    const { area, volume } = measureMesh(found.mesh);
    return { ...found.mesh, isovalue, area, volume: found.isOpen || found.mesh.original ? null : volume };
  });
  return snapshot.comm.rank === 0 ? { conventions: { field, color, mean, closed, periodic }, surfaces } : undefined;
}

/** Collective. The snapshot with its solid cells outside a surface: they get the least value of the others, or less. */
export function withSolidOutside(snapshot: Snapshot, field: string, isovalue: number): Snapshot {
  if (snapshot.attributes.embeddedBoundary === undefined) return snapshot;
  const { min, max } = summarize(snapshot, field);
  // If all open cells are inside, this puts the surface about halfway from them to the solid ones.
  const mirrored = isovalue - (max - isovalue || Math.abs(isovalue) || 1);
  return withSolidFilled(snapshot, field, min < isovalue ? min : mirrored);
}

/** Collective. A surface depends on the periodicity if it reaches a face of the domain, so that must then be known. */
export function requireKnownFaces(
  snapshot: Snapshot,
  field: string,
  isovalue: number,
  option: boolean | undefined,
): void {
  if (!isPeriodicityUnknown(snapshot.attributes, option)) return;
  const open = withSolidFilled(snapshot, field, -Infinity);
  const axes = AXES.filter((axis) => snapshot.geometry.domain.size[axis] > 1);
  let isInside = false;
  for (const [level, { geometry }] of snapshot.levels.entries()) {
    const { domain } = geometry;
    const faces = axes.flatMap((axis) =>
      [domain.lo[axis], domain.hi[axis]].map((at) => domain.withRange(axis, at, at)),
    );
    for (const fab of open.field(field, level).localFabs()) {
      const values = fab.read();
      const faceLayers = snapshot
        .leafRegions(level, fab.box)
        .flatMap((region) => faces.map((face) => region.intersect(face)));
      for (const layer of faceLayers) {
        layer.forEachCell((i, j, k) => {
          isInside ||= values.get(i, j, k) >= isovalue;
        });
      }
    }
  }
  if (snapshot.comm.max(Number(isInside)) > 0) refuseUnknownPeriodicity("a surface reaches its faces");
}

/** Collective. Halfway from the mean to the maximum: in the logarithm if no value is negative, as densities want. */
export function defaultIsovalue({ comm }: Snapshot, { mean, min, patches }: FieldScan): number {
  const greater = (a: number, b: number): number => Math.max(a, b);
  const max = comm.max(patches.reduce((greatest, { rowMaxima }) => rowMaxima.reduce(greater, greatest), -Infinity));
  return min >= 0 && mean > 0 ? Math.sqrt(mean) * Math.sqrt(max) : mean / 2 + max / 2;
}
