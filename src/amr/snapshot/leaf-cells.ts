/** Loops and views over a snapshot's leaf cells that respect their true volumes. */

import type { MultiFab } from "../grid/multifab.ts";
import { CELL_VOLUME } from "./grid-shape.ts";
import { openRuns } from "./open-runs.ts";
import { Snapshot } from "./snapshot.ts";

/** `volumes` is undefined if the snapshot has uniform cells. */
type RowVisitor = (rows: readonly Float64Array[], level: number, volumes: Float64Array | undefined) => void;

/** Collective. Visits this rank's rows of leaf cells, several fields side by side. Solid cells are left out. */
export function forEachLeafRowOf(snapshot: Snapshot, fields: readonly string[], visit: RowVisitor): void {
  const { hasUniformCells } = snapshot;
  for (const level of snapshot.levels.keys()) {
    const data = (hasUniformCells ? fields : [...fields, CELL_VOLUME]).map((field) => snapshot.field(field, level));
    for (const { index, box } of data[0].localFabs()) {
      const arrays = data.map((field) => field.fab(index).read());
      for (const region of snapshot.leafRegions(level, box)) {
        arrays[0].forEachRow(region, (start, end, j, k) => {
          const rows = arrays.map((array) => {
            const from = array.index(region.lo[0], j, k);
            return array.data.subarray(from, from + end - start);
          });
          if (hasUniformCells) visit(rows, level, undefined);
          else visitOpenRuns(rows.slice(0, -1), level, rows[fields.length], visit);
        });
      }
    }
  }
}

function visitOpenRuns(rows: readonly Float64Array[], level: number, volumes: Float64Array, visit: RowVisitor): void {
  for (const [start, end] of openRuns(volumes)) {
    const cut = (row: Float64Array): Float64Array => row.subarray(start, end);
    visit(rows.map(cut), level, cut(volumes));
  }
}

/**
 * Adds up sums that were made level by level. With uniform cells the terms carry no volume, and the result is in cells
 * of level 0; otherwise each term must have been multiplied by its cell's volume.
 */
export function sumOverLevels(snapshot: Snapshot, byLevel: readonly ArrayLike<number>[]): number[] {
  const cells = snapshot.levels.map((_, level) => (snapshot.hasUniformCells ? cellsPerCoarseCell(snapshot, level) : 1));
  return Array.from(byLevel[0], (_, n) => byLevel.reduce((sum, parts, level) => sum + parts[n] / cells[level], 0));
}

/** How many cells of a level fill one of level 0. */
export const cellsPerCoarseCell = (snapshot: Snapshot, level: number): number =>
  snapshot.ratio(level, 0).reduce((a, b) => a * b);

/** The snapshot with one more field, or with other values under a name that it has. */
export function withField(snapshot: Snapshot, name: string, unit: string, make: (level: number) => MultiFab): Snapshot {
  const others = snapshot.fieldNames.filter((other) => other !== name);
  const fields = [...others.map((other) => ({ name: other, unit: snapshot.unitOf(other) })), { name, unit }];
  return new Snapshot(snapshot.comm, { ...snapshot, fields }, snapshot.levels, {
    field: (wanted, level) => (wanted === name ? make(level) : snapshot.field(wanted, level)),
    particles: (species, level) => snapshot.particles(species, level),
  });
}

/** The snapshot with a field set to `fill` in the solid cells of an embedded boundary, where codes leave any value. */
export function withSolidFilled(snapshot: Snapshot, field: string, fill: number): Snapshot {
  if (snapshot.attributes.embeddedBoundary === undefined) return snapshot;
  return withField(snapshot, field, snapshot.unitOf(field), (level) =>
    combineFields(snapshot.field(field, level), snapshot.cellVolumes(level), (value, volume) =>
      volume > 0 ? value : fill,
    ),
  );
}

/** A new field on the same boxes, from the values of two in each cell. */
export function combineFields(first: MultiFab, second: MultiFab, combine: (a: number, b: number) => number): MultiFab {
  const result = first.like({ components: first.components });
  for (const fab of result.localFabs()) {
    const target = fab.write();
    const [a, b] = [first, second].map((field) => field.fab(fab.index).read());
    fab.box.forEachCell((i, j, k) => target.set(i, j, k, combine(a.get(i, j, k), b.get(i, j, k))));
  }
  return result;
}
