import { isDeepStrictEqual } from "node:util";
import type { Column, Table } from "./ecsv.ts";
import type { StoredTable } from "./ecsv-reader.ts";

/** The rows of tables that have the same columns, in turn. The header keeps what all of theirs agree on. */
export function stackTables(tables: readonly Pick<StoredTable, "columns" | "meta">[]): Table {
  const [first] = tables;
  if (!first) return { columns: {} };
  const stacked = (name: string): Column["values"] =>
    tables.flatMap(({ columns }) => Array.from<unknown>(columns[name].values)) as Column["values"];
  const columns = Object.entries(first.columns).map(([name, column]) => [name, { ...column, values: stacked(name) }]);
  const shared = Object.entries(first.meta).filter(([key, value]) =>
    tables.every(({ meta }) => isDeepStrictEqual(meta[key], value)),
  );
  return { columns: Object.fromEntries(columns), meta: Object.fromEntries(shared) };
}
