/**
 * Fragments, after section 4 of Rogers et al. (2013). The contour does its steps 1 to 3: neighbours, the dual mesh and
 * the boundary. Reeber does step 4, the components, and this file step 5, their properties.
 */
import { AXES, type Geometry, isRectilinear, perAxis, type RealVect, type Snapshot } from "../../src/amr/index.ts";
import { cbrt } from "../../src/kernel/index.ts";
import { checkOptions } from "../../src/task/index.ts";
import {
  defaultIsovalue,
  findSurface,
  type Mesh,
  measureMesh,
  requireKnownFaces,
  withSolidOutside,
} from "../extracts/index.ts";
import { catalogOf, type Halo, idsOf, type Search, scanField, searchHalos, type Totals } from "../reeber/index.ts";
import { labelCells, labelOf, MASS, MASS_FIRST, ownerOfLabel, sumMoments } from "./cell-sums.ts";
import { type FragmentFields, type FragmentOptions, fragmentFields, fragmentOptions } from "./options.ts";
import { ellipsoidOf } from "./shape.ts";
import { eulerCharacteristic, moveNearCenter, splitByLabel } from "./surfaces.ts";

/**
 * What is not defined is NaN: a velocity where there is none, and the shape of a fragment that winds, or whose grid is
 * not Cartesian or not three-dimensional.
 */
export interface Fragment {
  /** That of the halo with the same cells. */
  readonly id: number;
  readonly cells: number;
  /** Of its cells. */
  readonly volume: number;
  readonly mass: number;
  /** The centre of mass, folded into the domain. */
  readonly center: RealVect;
  /** Of the centre of mass. */
  readonly velocity: RealVect;
  readonly speed: number;
  /** Of its surface, hollows included. */
  readonly area: number;
  /** Within its surface. */
  readonly enclosedVolume: number;
  /** The area of a sphere of `enclosedVolume`, over its own: 1 for a ball, and less for anything else. */
  readonly sphericity: number;
  /** Of the ellipsoid that has the same second moments of volume, the longest first. */
  readonly semiAxes: RealVect;
  readonly longAxis: RealVect;
  /** Its volume over that ellipsoid's: near 1 for a ball or a needle, and far less for a U or a shell. */
  readonly fill: number;
  /** Its surface's Euler characteristic: 2, less 2 for each handle, plus 2 for each hollow. With no surface, 0. */
  readonly euler: number;
  /** Whether it meets its own periodic image. */
  readonly winds: boolean;
  /** Closed, and round `center`. Its `values` are the id. It is empty beyond the `largest` that were asked for. */
  readonly surface: Mesh;
}

export interface FragmentCatalog {
  /** The options as they were applied. */
  readonly conventions: FragmentFields & {
    readonly mean: number;
    /** In the field's own unit. */
    readonly thresholdValue: number;
    readonly periodic: Geometry["periodic"];
    readonly minCells: number;
  };
  /** Heaviest first, and then by id. */
  readonly fragments: readonly Fragment[];
}

const UNDEFINED: RealVect = [Number.NaN, Number.NaN, Number.NaN];

const NO_SURFACE: Mesh = { points: new Float64Array(0), triangles: new Int32Array(0), values: new Float64Array(0) };

/**
 * Collective. Only rank 0 gets the catalog, which is the same for any ranks and boxes. Each fragment is measured on the
 * rank that has its peak, and only the surfaces of the `largest` heaviest are gathered.
 */
export function findFragments(
  snapshot: Snapshot,
  options: FragmentOptions = {},
  largest = Infinity,
): FragmentCatalog | undefined {
  const { comm } = snapshot;
  const checked = checkOptions(fragmentOptions, options);
  const fields = fragmentFields(checked, snapshot);
  const { field, density, velocity } = fields;
  const { threshold, minCells } = checked;
  // The surface bounds the regions that 14 neighbours connect, and would not match those of 6 or 26.
  const search = searchHalos(snapshot, {
    field,
    boundary: threshold ?? defaultIsovalue(snapshot, scanField(snapshot, field, "a search for fragments")),
    absolute: checked.absolute || threshold === undefined,
    periodic: checked.periodic,
    connectivity: 14,
    minCells,
    integrals: [density],
    means: [...velocity],
    weight: density,
  });
  const { mean, boundaryValue: thresholdValue, periodic } = search.conventions;
  const mesh = isRectilinear(snapshot.attributes) ? labelledSurface(snapshot, search, checked.periodic) : undefined;
  const own = measureOwn(comm, search, mesh, sumMoments(snapshot, search, density), fields);
  const rows = comm.gather(own.map(({ surface: _, ...row }) => row))?.flat() ?? [];
  const ids = idsOf(
    rows.map(({ totals }) => totals),
    search.leaves,
  );
  const ordered = rows
    .map(({ label, totals, properties }) => ({ label, id: ids.get(totals) as number, properties }))
    .sort((a, b) => b.properties.mass - a.properties.mass || a.id - b.id);
  const wanted = new Set(comm.broadcast(ordered.slice(0, largest).map(({ label }) => label)));
  const ownSurfaces = own
    .filter(({ label }) => wanted.has(label))
    .map(({ label, surface }) => [label, surface] as const);
  const surfaces = new Map(comm.gather(ownSurfaces)?.flat());
  if (comm.rank !== 0) return undefined;
  const fragments = ordered.map(({ label, id, properties }) => {
    const surface = surfaces.get(label) ?? NO_SURFACE;
    surface.values.fill(id);
    return { id, ...properties, surface };
  });
  return { conventions: { ...fields, mean, thresholdValue, periodic, minCells }, fragments };
}

/** Collective. The surfaces of the fragments whose peaks this rank has, with their labels. */
function labelledSurface(snapshot: Snapshot, search: Search, periodicOption: boolean | undefined): Mesh {
  const { field, boundaryValue: isovalue, periodic } = search.conventions;
  requireKnownFaces(snapshot, field, isovalue, periodicOption);
  const labels = labelCells(snapshot, search);
  const surface = findSurface(withSolidOutside(snapshot, field, isovalue), {
    field,
    isovalue,
    periodic,
    closed: true,
    carried: { field: (level) => labels[level], interpolates: false },
    rankOf: (label) => ownerOfLabel(label, snapshot.comm.size),
  });
  return surface?.mesh ?? NO_SURFACE;
}

/** Ids are given on rank 0, since fragments on several ranks may have their peaks in one coarse cell. */
type Properties = Omit<Fragment, "id" | "surface">;

/** The fragments whose peaks this rank has. `mesh` and `moments` are those of the same; with no mesh, they have no shape. */
function measureOwn(
  { rank, size }: Snapshot["comm"],
  search: Search,
  mesh: Mesh | undefined,
  moments: ReadonlyMap<number, number[]>,
  fields: FragmentFields,
): { label: number; totals: Totals; properties: Properties; surface: Mesh }[] {
  const { conventions, leaves } = search;
  const labels = [...search.totals.keys()].map((component) => labelOf({ rank, component }, size));
  const all = [...search.totals.values()];
  const ids = idsOf(all, leaves);
  const halos = new Map(catalogOf(all, conventions, leaves).halos.map((halo) => [halo.id, halo]));
  const finest = leaves.geometries[leaves.finest];
  return splitByLabel(mesh ?? NO_SURFACE, labels).map((surface, n) => {
    const label = labels[n];
    const totals = all[n];
    const peak = perAxis((axis) => finest.domain.lo[axis] + totals.peak.cell[axis]);
    const halo = halos.get(ids.get(totals) as number) as Halo;
    const sums = moments.get(label) as number[];
    const properties = characterize(halo, { peak, sums, surface: mesh && surface }, fields, finest);
    return { label, totals, properties, surface };
  });
}

function characterize(
  halo: Halo,
  { peak, sums, surface }: { peak: RealVect; sums: readonly number[]; surface: Mesh | undefined },
  fields: FragmentFields,
  finest: Geometry,
): Properties {
  const { cells, volume, winds } = halo;
  const center = perAxis((axis) =>
    halo.center[axis] === null
      ? Number.NaN
      : finest.wrap(axis, finest.center(axis, peak[axis] + sums[MASS_FIRST + axis] / sums[MASS])),
  );
  const velocity = perAxis((axis) => halo.means[fields.velocity[axis]] ?? Number.NaN);
  // A grid that is one cell thick along an axis need have no velocity along it.
  const moving = AXES.filter((axis) => axis < fields.velocity.length || finest.domain.size[axis] > 1);
  const speed = Math.sqrt(moving.reduce((sum: number, axis) => sum + velocity[axis] * velocity[axis], 0));
  if (surface && !winds) {
    const middle = perAxis((axis) => (Number.isFinite(center[axis]) ? center[axis] : (halo.center[axis] as number)));
    moveNearCenter(surface, middle, finest);
  }
  const { area, volume: within } = surface ? measureMesh(surface) : { area: Number.NaN, volume: Number.NaN };
  const hasShape = surface && !winds && finest.domain.size.every((size) => size > 1);
  const enclosedVolume = hasShape ? within : Number.NaN;
  const { semiAxes, longAxis } = hasShape
    ? ellipsoidOf(sums, finest.cellSize)
    : { semiAxes: UNDEFINED, longAxis: UNDEFINED };
  return {
    cells,
    volume,
    mass: halo.integrals[fields.density],
    center,
    velocity,
    speed,
    area,
    enclosedVolume,
    sphericity: hasShape ? cbrt(36 * Math.PI * within * within) / area : Number.NaN,
    semiAxes,
    longAxis,
    fill: volume / ((4 / 3) * Math.PI * semiAxes[0] * semiAxes[1] * semiAxes[2]),
    euler: surface ? eulerCharacteristic(surface) : 0,
    winds,
  };
}
