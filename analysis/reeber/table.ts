/** A catalog as a table. */
import { axisOf, type Snapshot } from "../../src/amr/index.ts";
import { type Column, multiplyUnits, type Table } from "../../src/io/index.ts";
import { type Halo, type HaloCatalog, rowsOf } from "./catalog.ts";

/** What it takes to give columns their units. */
export type Units = Pick<Snapshot, "attributes" | "unitOf">;

/** The conventions that no option changes. */
export const DEFINITIONS = {
  halo: "connected leaf cells with value >= boundaryValue, kept if peak >= peakValue and cells >= minCells",
  neighbours: "6: faces; 14: offsets that do not mix +1 with -1; 26: faces, edges and corners",
  mass: "sum of value times cell volume",
  peakCell: "on level 0, counted from the domain's corner; of equal values, the last in C order on the finest grid",
  id: "x + nx (y + ny z) of peakCell, plus nx ny nz for each halo with a higher peak in that cell",
  center: "centroid of the volume, folded into the domain; undefined on an axis along which the halo meets its image",
  integrals: "sum of value times cell volume",
  means: "sum of value times weight times cell volume, over that of weight times cell volume",
  order: "heaviest first, then by id",
};

export const catalogTable = (catalog: HaloCatalog, snapshot: Units): Table => ({
  columns: columnsOf(catalog, snapshot),
  meta: { ...catalog.conventions, definitions: DEFINITIONS },
});

function columnsOf(catalog: HaloCatalog, snapshot: Units): Table["columns"] {
  const { conventions } = catalog;
  const rows = rowsOf(catalog);
  /** The columns are filled together at the end, so that each halo is made once. */
  const unfilled: { values: Float64Array; value: (halo: Halo) => number }[] = [];
  const winds = new Array<boolean>(rows.length);
  const length = snapshot.attributes.units?.length;
  const volume = length && `${length}3`;
  const unit = snapshot.unitOf(conventions.field);
  const column = (value: (halo: Halo) => number, description: string, rest: Partial<Column>): Column => {
    const values = new Float64Array(rows.length);
    unfilled.push({ values, value });
    return { values, description, ...rest };
  };
  const peakCell = (axis: number): Column =>
    column((halo) => halo.peakCell[axis], "the peak's cell on level 0", { integer: true });
  const center = (axis: number): Column =>
    column((halo) => halo.center[axis] ?? Number.NaN, "centroid; nan if the halo winds round the axis", {
      unit: axisOf(snapshot.attributes, axis).unit,
    });
  const integrals = conventions.integrals.map((field) => [
    `integral_${field}`,
    column((halo) => halo.integrals[field], `sum of ${field} times cell volume`, {
      unit: integralUnit(field, snapshot),
    }),
  ]);
  const means = conventions.means.map((field) => [
    `mean_${field}`,
    column((halo) => halo.means[field] ?? Number.NaN, `${field} weighted by ${conventions.weight}`, {
      unit: snapshot.unitOf(field),
    }),
  ]);
  const columns = {
    id: column((halo) => halo.id, "x + nx (y + ny z) of the peak's cell", { integer: true }),
    cells: column((halo) => halo.cells, "number of leaf cells", { integer: true }),
    volume: column((halo) => halo.volume, "sum of cell volumes", { unit: volume }),
    mass: column((halo) => halo.mass, DEFINITIONS.mass, { unit: integralUnit(conventions.field, snapshot) }),
    peak: column((halo) => halo.peak, "highest value", { unit }),
    peak_i: peakCell(0),
    peak_j: peakCell(1),
    peak_k: peakCell(2),
    center_x: center(0),
    center_y: center(1),
    center_z: center(2),
    winds: { values: winds, boolean: true, description: "meets its own periodic image" },
    ...Object.fromEntries([...integrals, ...means]),
  };
  for (let row = 0; row < rows.length; row++) {
    const halo = rows.at(row) as Halo;
    winds[row] = halo.winds;
    for (const { values, value } of unfilled) values[row] = value(halo);
  }
  return columns;
}

/** The unit of a field times a volume. Empty if either is unknown. */
export const integralUnit = (field: string, snapshot: Units): string =>
  multiplyUnits([snapshot.unitOf(field), 1], [snapshot.attributes.units?.length ?? "", 3]);
