/** Tabulated functions, such as a cooling curve. A formula cannot index a plain array by a cell's value. */
import { createHash } from "node:crypto";
import { isLane, type Table, takesLanes } from "../../kernel/index.ts";

/** Reads a table for the cell in hand, during a trace. */
type Lookup = (table: Table<"value">, row: number) => number;

let lookup: Lookup | undefined;

export function withLookup<Result>(own: Lookup, work: () => Result): Result {
  const outer = lookup;
  lookup = own;
  try {
    return work();
  } finally {
    lookup = outer;
  }
}

/**
 * A function from an index to a copy of these values. The index is rounded down and clamped to the table, and NaN
 * counts as 0.
 */
export function table(values: ArrayLike<number>): (index: number) => number {
  const copy = Float64Array.from(values);
  if (copy.length === 0) throw new RangeError("a table needs an array of at least one number");
  const definition: Table<"value"> = {
    rows: copy.length,
    columns: ["value"],
    entry: (row) => ({ value: copy[row] }),
    digest: createHash("sha256").update(copy).digest("hex"),
  };
  return takesLanes((index: number): number => {
    if (isLane(index)) return (lookup as Lookup)(definition, index);
    if (typeof index !== "number") throw new TypeError(`a table's index is a number, not ${typeof index}`);
    return copy[Math.floor(Math.min(Math.max(index || 0, 0), copy.length - 1))];
  });
}
