import {
  type FieldSummary,
  type Geometry,
  type IntVect,
  isPeriodicityUnknown,
  joinedAxes,
  perAxis,
  refuseUnknownPeriodicity,
  requireFinite,
  requireScale,
  type Snapshot,
} from "../../src/amr/index.ts";
import { checkOptions, defaultField } from "../../src/task/index.ts";
import { type Edge, findEdges } from "./components/edges.ts";
import { type Memberships, propagateLabels } from "./components/label-propagation.ts";
import { type Components, findComponents } from "./components/local-labelling.ts";
import { type Connectivity, neighbourRows } from "./leaves/connectivity.ts";
import { Leaves } from "./leaves/leaves.ts";
import { comparePeaks, type Peak } from "./leaves/peak.ts";
import { scanField } from "./leaves/row-maxima.ts";
import { type HaloOptions, haloOptions } from "./options.ts";
import { fieldsOf, integrandsOf, type Measured, type Measures, measurer } from "./totals/measures.ts";
import type { Totals } from "./totals/parts.ts";
import { sumOverHalos } from "./totals/totals.ts";
import { TotalsList } from "./totals/totals-list.ts";

export interface Halo extends Omit<Totals, "peak" | "sums">, Measures {
  /** x + nx (y + ny z) of `peakCell`, plus nx ny nz for each halo with a higher peak in that same cell. */
  readonly id: number;
  /** The highest value. */
  readonly peak: number;
  /** The cell of level 0 that holds the peak, counted from the domain's corner. */
  readonly peakCell: IntVect;
  /** Whether it meets its own periodic image, and so has no centre, along an axis that is over one cell long. */
  readonly winds: boolean;
}

/** The options as they were applied. */
export interface HaloConventions extends Measured {
  readonly boundary: number;
  readonly peak: number;
  readonly absolute: boolean;
  /** The field's mean, weighted by volume. */
  readonly mean: number;
  /** The two thresholds in the field's own unit. */
  readonly boundaryValue: number;
  readonly peakValue: number;
  readonly periodic: Geometry["periodic"];
  readonly connectivity: Connectivity;
  readonly minCells: number;
}

export interface HaloCatalog {
  readonly conventions: HaloConventions;
  /** Heaviest first, and then by id. */
  readonly halos: readonly Halo[];
}

/**
 * Collective. The connected sets of leaf cells at or above one threshold whose peaks reach another. Only rank 0 gets
 * the catalog, which is the same for any ranks and boxes.
 */
export function findHalos(snapshot: Snapshot, options: HaloOptions = {}): HaloCatalog | undefined {
  const { conventions, leaves, list } = searchHalos(snapshot, options);
  const gathered = list.gather(snapshot.comm);
  return gathered && catalogOfList(gathered, conventions, leaves);
}

/** What one rank knows when a search ends. */
export interface Search {
  readonly conventions: HaloConventions;
  readonly leaves: Leaves;
  readonly components: Components;
  readonly memberships: Memberships;
  /** The halos that are kept and have their peaks on this rank. */
  readonly list: TotalsList;
  /** The same by the component that holds the peak, made when first asked for. */
  readonly totals: ReadonlyMap<number, Totals>;
}

/** Collective. */
export function searchHalos(snapshot: Snapshot, options: HaloOptions): Search {
  const { comm } = snapshot;
  const field = checkOptions(haloOptions, options).field ?? defaultField(snapshot, "matter");
  const scan = scanField(snapshot, field);
  const conventions = conventionsOf(snapshot, options, scan);
  const leaves = new Leaves(snapshot, conventions.periodic);
  const neighbours = neighbourRows(conventions.connectivity);
  const components = findComponents(scan, conventions.boundaryValue, leaves, neighbours);
  const peakOf = (component: number): Peak => components.list[component].peakIn(leaves);
  const edges = findEdges(comm, components, leaves, neighbours);
  const memberships = propagateLabels(comm, peakOf, edges);
  if (isPeriodicityUnknown(snapshot.attributes, options.periodic))
    requireNoCrossing(snapshot, edges, memberships, conventions.peakValue);
  const integrands = integrandsOf(conventions);
  const list = new TotalsList(integrands.length, components.list.length);
  const roots: number[] = [];
  let areFinite = true;
  sumOverHalos(snapshot, integrands, components.list, memberships, leaves, conventions.peakValue, (root, totals) => {
    if (totals.cells < conventions.minCells) return;
    list.add(totals);
    roots.push(root);
    areFinite &&= totals.sums.every(Number.isFinite);
  });
  // Other fields may hold anything outside the halos, as a velocity does where there is no gas.
  if (comm.max(Number(!areFinite)) > 0) {
    for (const name of fieldsOf(conventions)) requireFinite(snapshot, name, "a halo's sum", snapshot.levels.keys());
  }
  let byRoot: Map<number, Totals> | undefined;
  return {
    conventions,
    leaves,
    components,
    memberships,
    list,
    get totals() {
      byRoot ??= new Map(roots.map((root, row) => [root, list.at(row)]));
      return byRoot;
    },
  };
}

/** Collective. Unless a halo that is kept crosses a face of the domain, the catalog is the same with walls there. */
function requireNoCrossing(
  { comm, geometry }: Snapshot,
  edges: ReadonlyMap<number, readonly Edge[]>,
  memberships: Memberships,
  leastPeak: number,
): void {
  const crosses = ({ periods }: Edge): boolean =>
    periods.some((turn, axis) => turn !== 0 && geometry.domain.size[axis] > 1);
  const found = [...edges].some(
    ([component, own]) => own.some(crosses) && memberships.of(component).root.value >= leastPeak,
  );
  if (comm.max(Number(found)) > 0) refuseUnknownPeriodicity("cells above the threshold meet across its faces");
}

/** `range` is that of the field searched. */
export function conventionsOf(
  snapshot: Snapshot,
  options: HaloOptions,
  range: Pick<FieldSummary, "mean" | "min">,
): HaloConventions {
  const { mean } = range;
  const checked = checkOptions(haloOptions, options);
  const { field = defaultField(snapshot, "matter"), boundary, peak = boundary, absolute } = checked;
  if (!absolute)
    requireScale(snapshot.attributes, field, range, "thresholds", 'give them as values, with the option "absolute"');
  const unit = absolute ? 1 : mean;
  return {
    field,
    boundary,
    peak,
    absolute,
    mean,
    boundaryValue: boundary * unit,
    peakValue: peak * unit,
    periodic: joinedAxes(snapshot.geometry, checked.periodic),
    connectivity: checked.connectivity,
    minCells: checked.minCells,
    integrals: checked.integrals,
    means: checked.means,
    weight: checked.weight ?? field,
  };
}

/** What it takes to name a cell. */
type Levels = Pick<Leaves, "geometries" | "finest" | "ratio">;

/** A catalog's halos, in order. Each may be made afresh when it is asked for. */
export interface HaloRows<Row = Halo> {
  readonly length: number;
  at(row: number): Row | undefined;
}

const rowsByCatalog = new WeakMap<object, HaloRows<unknown>>();

/** For going through millions of halos, which `catalog.halos` would hold as objects all at once. */
export const rowsOf = <Row>(catalog: { readonly halos: readonly Row[] }): HaloRows<Row> =>
  (rowsByCatalog.get(catalog) as HaloRows<Row> | undefined) ?? catalog.halos;

/** The first so many, or all. */
export const halosIn = (rows: HaloRows, most = Infinity): Halo[] =>
  Array.from({ length: Math.min(rows.length, most) }, (_, row) => rows.at(row) as Halo);

/** Names and orders the halos that are kept. Their sums are those of `integrandsOf(conventions)`. */
export const catalogOf = (totals: readonly Totals[], conventions: HaloConventions, levels: Levels): HaloCatalog =>
  catalogOfList(TotalsList.of(totals), conventions, levels);

function catalogOfList(list: TotalsList, conventions: HaloConventions, levels: Levels): HaloCatalog {
  const measure = measurer(conventions);
  const { size } = levels.geometries[levels.finest].domain;
  const ids = idsIn(list, levels);
  const order = rowNumbers(list).sort((a, b) => list.massAt(b) - list.massAt(a) || ids[a] - ids[b]);
  const at = (row: number): Halo => {
    const { peak, cells, volume, sums, center } = list.at(order[row]);
    const { mass, integrals, means } = measure(sums);
    const peakCell = coarseCell(peak, levels);
    const winds = center.some((position, axis) => position === null && size[axis] > 1);
    return { id: ids[order[row]], cells, volume, mass, peak: peak.value, peakCell, center, winds, integrals, means };
  };
  const rows = { length: list.length, at };
  let halos: Halo[] | undefined;
  const catalog = {
    conventions,
    get halos() {
      halos ??= halosIn(rows);
      return halos;
    },
  };
  rowsByCatalog.set(catalog, rows);
  return catalog;
}

const rowNumbers = ({ length }: TotalsList): number[] => Array.from({ length }, (_, row) => row);

/** The id of each of a catalog's halos. */
export function idsOf(totals: readonly Totals[], levels: Levels): Map<Totals, number> {
  const ids = idsIn(TotalsList.of(totals), levels);
  return new Map(totals.map((halo, row) => [halo, ids[row]]));
}

function idsIn(list: TotalsList, levels: Levels): Float64Array {
  const [nx, ny, nz] = levels.geometries[0].domain.size;
  const ids = new Float64Array(list.length);
  const taken = new Set<number>();
  const canShareCells = levels.finest > 0;
  const rows = rowNumbers(list);
  if (canShareCells) rows.sort((a, b) => comparePeaks(list.peakAt(b), list.peakAt(a)));
  for (const row of rows) {
    const cell = coarseCell(list.peakAt(row), levels);
    let id = cell[0] + nx * (cell[1] + ny * cell[2]);
    while (taken.has(id)) id += nx * ny * nz;
    if (canShareCells) taken.add(id);
    ids[row] = id;
  }
  return ids;
}

function coarseCell({ cell }: Peak, levels: Levels): IntVect {
  if (levels.finest === 0) return cell;
  const ratio = levels.ratio(levels.finest, 0);
  return perAxis((axis) => Math.floor(cell[axis] / ratio[axis]));
}
