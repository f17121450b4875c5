/** One figure from the tables of several runs, and a user's data. */
import { basename } from "node:path";
import { InputError } from "../../errors.ts";
import { didYouMean } from "../../suggest.ts";
import type { Column } from "../ecsv.ts";
import { readTable } from "../ecsv-reader.ts";
import { readNumberColumns } from "../number-table.ts";
import { parseReal } from "../text.ts";
import { typesetFormula, withUnit } from "./label.ts";
import { linePlot, type Series } from "./line-plot.ts";

export interface Overlay {
  /** The paths of our own tables. */
  readonly tables: readonly string[];
  /** The names of columns. */
  readonly x: string;
  readonly y: string;
  readonly error?: string;
  /** Conditions on rows, each of the form column=value. */
  readonly where?: readonly string[];
  /** Rows that agree in these columns make one curve. */
  readonly by?: readonly string[];
  /** The paths of tables of numbers, in the same units. */
  readonly data?: readonly string[];
  /** "x", "y", "xy" or "none". */
  readonly log?: string;
  readonly title?: string;
}

type Value = string | number | boolean;
type Condition = readonly [column: string, value: string];

const USUAL_GROUPS = ["member", "redshift", "model"];

const SYMBOLS = new Map(
  Object.entries({ redshift: "z", power: "P", mean_flux: "⟨F⟩", tau_eff: "effective τ", T0: "T₀", gamma: "γ" }),
);

/** Relative. A run that lands on z = 2.99999 has landed on 3. */
const TOLERANCE = 1e-4;

const symbolOf = (name: string): string => SYMBOLS.get(name) ?? name;

function matches(value: Value, text: string): boolean {
  if (typeof value !== "number") return String(value).toLowerCase() === text.toLowerCase();
  const wanted = parseReal(text) ?? Number.NaN;
  return (
    Math.abs(value - wanted) <= (Number.isInteger(value) && Number.isInteger(wanted) ? 0 : TOLERANCE * Math.abs(wanted))
  );
}

function conditionOf(text: string): Condition {
  const [, column, value] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (column === undefined) throw new InputError(`a condition is column=value, such as redshift=3, and not "${text}"`);
  return [column, value];
}

/** A unit with h is only in its column's description, since astropy would read it as hours. */
const unitOf = ({ unit, description = "" }: Column): string =>
  unit ?? /\bin (.*\bh\d?\b.*)$/.exec(description)?.[1] ?? "";

const labelOf = (name: string, column: Column): string =>
  withUnit(name === "dimensionless" ? typesetFormula(column.description ?? name) : symbolOf(name), unitOf(column));

/** Rows in which x is not a number, such as empty bins, leave no gap. */
function seriesOf(rows: readonly number[], [x, y, error]: readonly ArrayLike<number>[]): Series {
  const kept = rows.filter((row) => !Number.isNaN(x[row]));
  const end = (sign: number): number[] => kept.map((row) => y[row] + sign * error[row]);
  return { x: kept.map((row) => x[row]), y: kept.map((row) => y[row]), bars: error && [end(-1), end(1)] };
}

function curvesOf(
  path: string,
  overlay: Overlay,
  conditions: readonly Condition[],
): { labels: string[]; curves: Series[] } {
  const table = readTable(path);
  const names = Object.keys(table.columns);
  const column = (name: string): Column => {
    if (names.includes(name)) return table.columns[name];
    throw new InputError(`${path} has no column "${name}"${didYouMean(name, names)}; it has ${names.join(", ")}`);
  };
  const drawn = [overlay.x, overlay.y, overlay.error ?? []].flat();
  const labels = drawn.map((name) => labelOf(name, column(name)));
  const values = drawn.map(table.numbers);
  const rows = [...values[0].keys()].filter((row) =>
    conditions.every(([name, text]) => matches(column(name).values[row], text)),
  );
  if (rows.length === 0)
    throw new InputError(`${path} has no row${conditions.length > 0 ? ` with ${overlay.where?.join(" and ")}` : "s"}`);

  const groups = overlay.by ?? USUAL_GROUPS.filter((name) => names.includes(name) && name !== overlay.x);
  const varying = groups.filter((name) => new Set(rows.map((row) => column(name).values[row])).size > 1);
  const rowsByKey = new Map<string, number[]>();
  for (const row of rows) {
    const key = JSON.stringify(varying.map((name) => column(name).values[row]));
    if (!rowsByKey.get(key)?.push(row)) rowsByKey.set(key, [row]);
  }
  const worded = (name: string, value: Value): string =>
    typeof value === "string"
      ? value
      : `${symbolOf(name)} = ${typeof value === "number" ? Number(value.toPrecision(4)) : value}`;
  const curves = [...rowsByKey.values()].map((own) => {
    const words = varying.map((name) => worded(name, column(name).values[own[0]]));
    return { ...seriesOf(own, values), label: [...(overlay.tables.length > 1 ? [path] : []), ...words].join(", ") };
  });
  return { labels: labels.slice(0, 2), curves };
}

/** Columns are found by their titles. Without those of x and y, there must be just x, y and perhaps an error. */
function pointsOf(path: string, { x, y, error = "error" }: Overlay, conditions: readonly Condition[]): Series {
  const { names, columns } = readNumberColumns(path, "the data");
  const titled = (name: string): number[] | undefined =>
    columns[names.findIndex((title) => title === name || (name === "redshift" && title === "z"))];
  const named = [x, y, error].map(titled);
  const isNamed = named[0] !== undefined && named[1] !== undefined;
  const isPlain = [2, 3].includes(columns.length) && [x, y].every((name, n) => [-1, n].includes(names.indexOf(name)));
  if (!isNamed && !isPlain) {
    throw new InputError(
      `${path} needs columns titled ${x} and ${y}, or else just those two and perhaps an error; it has ${names.join(", ") || `${columns.length} with no titles`}`,
    );
  }
  const rows = [...columns[0].keys()].filter((row) =>
    conditions.every(([name, text]) => matches(titled(name)?.[row] ?? text, text)),
  );
  if (rows.length === 0)
    throw new InputError(`${path} has no row with ${conditions.map((pair) => pair.join("=")).join(" and ")}`);
  return { ...seriesOf(rows, isNamed ? (named as number[][]) : columns), label: basename(path), style: "points" };
}

function spansWidely(lists: readonly ArrayLike<number>[]): boolean {
  const values = lists.flatMap((list) => Array.from(list)).filter(Number.isFinite);
  const least = values.reduce((a, b) => Math.min(a, b), Infinity);
  return least > 0 && values.some((value) => value >= 5 * least);
}

/** An SVG file. */
export function overlayPlot(overlay: Overlay): string {
  const { tables, data = [], log } = overlay;
  if (log !== undefined && !["x", "y", "xy", "none"].includes(log))
    throw new InputError(`the logarithmic axes are x, y, xy or none, and not "${log}"`);
  const conditions = (overlay.where ?? []).map(conditionOf);
  const parts = tables.map((path) => curvesOf(path, overlay, conditions));
  const { labels } = parts[0];
  const odd = parts.findIndex((part) => `${part.labels}` !== `${labels}`);
  if (odd >= 0)
    throw new InputError(
      `${tables[odd]} has ${parts[odd].labels.join(" and ")}, but ${tables[0]} has ${labels.join(" and ")}`,
    );
  const series = [...parts.flatMap(({ curves }) => curves), ...data.map((path) => pointsOf(path, overlay, conditions))];
  const [x, y] = (["x", "y"] as const).map((axis, n) => ({
    label: labels[n],
    log: log?.includes(axis) ?? spansWidely(series.map((one) => one[axis])),
  }));
  const title = overlay.title ?? conditions.map(([name, value]) => `${symbolOf(name)} = ${value}`).join(", ");
  return linePlot({ title, x, y, series });
}
