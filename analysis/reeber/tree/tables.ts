/** What the tree's queries find, as tables. */
import { AXES } from "../../../src/amr/index.ts";
import type { Column, Table } from "../../../src/io/index.ts";
import type { HaloCatalog } from "../catalog.ts";
import { catalogTable, DEFINITIONS, type Units } from "../table.ts";
import type { Persistence, PersistencePair } from "./queries/persistence.ts";
import type { Subhalo, SubhaloCatalog } from "./queries/subhalos.ts";

const PAIR_DEFINITIONS = {
  pair: "a maximum, and the saddle at which its superlevel component joins that of a higher one",
  kept: "birth - death >= minPersistenceValue and birth >= minRatio death",
  neighbours: DEFINITIONS.neighbours,
  cells: "on the finest level, from the domain's corner; a coarser leaf goes by the last cell that it covers",
  ties: "of equal values, the later cell in C order is the higher, so a plateau can have pairs of no persistence",
  order: "highest birth first",
};

const SUBHALO_DEFINITIONS = {
  ...DEFINITIONS,
  subhalo: "the cells joined to a lesser peak in a halo by values above its saddle; sums include those of its children",
  kept: "peak > saddle, peak - saddle >= minPersistenceValue, peak >= minRatio saddle and cells >= minCells",
  id: "x + nx (y + ny z) of peakCell, plus nx ny nz for each row before it in that cell: halos first, by falling peak",
};

export function persistenceTable({ conventions, pairs }: Persistence, units: Units): Table {
  const unit = units.unitOf(conventions.field);
  const real = (value: (pair: PersistencePair) => number, description: string): Column => ({
    values: pairs.map(value),
    unit,
    description,
  });
  const whole = (value: (pair: PersistencePair, row: number) => number, description: string): Column => ({
    values: pairs.map(value),
    integer: true,
    description,
  });
  const cells = (["peak", "saddle"] as const).flatMap((point) =>
    AXES.map((axis) => [
      `${point}_${"ijk"[axis]}`,
      whole((pair) => pair[`${point}Cell`]?.[axis] ?? -1, `the ${point}'s cell on the finest level`),
    ]),
  );
  return {
    columns: {
      branch: whole((_, row) => row, "the row's number"),
      parent: whole(({ parent }) => parent ?? -1, "the branch that it joins, or -1"),
      birth: real(({ birth }) => birth, "value at the maximum"),
      death: real(({ death }) => death ?? -Infinity, "value at the saddle"),
      persistence: real(({ birth, death }) => birth - (death ?? -Infinity), "birth - death"),
      ...Object.fromEntries(cells),
    },
    meta: { ...conventions, definitions: PAIR_DEFINITIONS },
  };
}

export function subhaloTable(catalog: SubhaloCatalog, units: Units): Table {
  const { conventions, halos } = catalog;
  const { id, ...rest } = catalogTable(catalog, units).columns;
  const column = (value: (halo: Subhalo) => number, description: string, kind: Partial<Column>): Column => ({
    values: halos.map(value),
    description,
    ...kind,
  });
  const whole = { integer: true };
  const real = { unit: units.unitOf(conventions.field) };
  return {
    columns: {
      id,
      parent: column(({ parent }) => parent ?? -1, "id of what it joins at its saddle; -1 for a halo", whole),
      host: column(({ host }) => host, "id of the halo that it is in, or is", whole),
      depth: column(({ depth }) => depth, "0 for a halo, else one more than its parent's", whole),
      saddle: column(({ saddle }) => saddle ?? Number.NaN, "where it meets a higher peak; nan for a halo", real),
      persistence: column(({ peak, saddle }) => peak - (saddle ?? Number.NaN), "peak - saddle", real),
      ...rest,
    },
    meta: { ...conventions, definitions: SUBHALO_DEFINITIONS },
  };
}

/** Catalogs that differ only in their thresholds, one after another. */
export function stackedTable(catalogs: readonly HaloCatalog[], units: Units): Table {
  const halos = catalogs.flatMap((catalog) => catalog.halos);
  const { columns, meta } = catalogTable({ conventions: catalogs[0].conventions, halos }, units);
  const each = (name: "boundary" | "peak" | "boundaryValue" | "peakValue"): number[] =>
    catalogs.map(({ conventions }) => conventions[name]);
  const byRow = (values: readonly number[]): number[] => catalogs.flatMap(({ halos }, n) => halos.map(() => values[n]));
  return {
    columns: {
      catalog: { values: byRow([...catalogs.keys()]), integer: true, description: "place in the lists of thresholds" },
      boundary: { values: byRow(each("boundary")), description: "that catalog's boundary, as it was given" },
      ...columns,
    },
    meta: {
      ...meta,
      boundary: each("boundary"),
      peak: each("peak"),
      boundaryValue: each("boundaryValue"),
      peakValue: each("peakValue"),
    },
  };
}
