/** Which tables are curves, and what there is to draw of one. */
import type { ColumnView, TableItem } from "../../protocol.ts";
import { counted, doubles, quantity, tickLabels, withUnit } from "../numbers.ts";

interface ChartSpec {
  /** One column, or the two edges of each bin. */
  readonly x: readonly string[];
  readonly y: string;
  readonly xLabel?: string;
  readonly yLabel?: string;
  readonly model?: string;
  readonly interval?: readonly string[];
  /** Beside x and y in the readout. */
  readonly more?: string;
  /** What it is, given the table's field. */
  title(field: string, meta: TableItem["meta"]): string;
}

const CHART_SPECS: readonly ChartSpec[] = [
  {
    x: ["k"],
    y: "power",
    more: "modes",
    title: (field, { cross }) => (cross ? `Cross spectrum of ${field} and ${cross}` : `Power spectrum of ${field}`),
  },
  {
    x: ["low", "high"],
    y: "pdf",
    more: "count",
    title: (field, { weight }) => `PDF of ${field}${weight === "mass" ? ", by mass" : ""}`,
  },
  {
    x: ["mass_low", "mass_high"],
    y: "abundance",
    xLabel: "mass",
    yLabel: "dn / dlog₁₀ M",
    model: "fit",
    interval: ["lower", "upper"],
    more: "count",
    title: (field) => `Mass function of the halos of ${field}`,
  },
];

/** By its key in a PDF's header, where else a cell may be than in a bin. */
const UNBINNED = { below: "below the bins", above: "above the bins", nonFinite: "not finite" };

const columnOf = ({ columns }: TableItem, name?: string): ColumnView | undefined =>
  columns.find((column) => column.name === name && typeof column.values === "string");

/** A table with bins in mu has several rows at each k, and is no curve. */
export const chartSpecFor = (table: TableItem): ChartSpec | undefined =>
  CHART_SPECS.find(({ x, y }) => [...x, y].every((name) => columnOf(table, name)) && !columnOf(table, "mu"));

/** Null where there is nothing to draw. */
export type Curve = (number | null)[];

export interface ChartData {
  /** What it is, and what of the table is not in it. */
  readonly caption: string;
  readonly xLabel: string;
  readonly yLabel: string;
  readonly isLogX: boolean;
  readonly isLogY: boolean;
  readonly x: number[];
  readonly y: Curve;
  readonly model: Curve;
  readonly lower: Curve;
  readonly upper: Curve;
  /** A row's values, in words. */
  describe(row: number): string;
}

/** Of a table that has a `ChartSpec`. */
export function chartDataOf(table: TableItem): ChartData {
  const { meta } = table;
  const spec = chartSpecFor(table) as ChartSpec;
  const numbers = (name?: string): number[] => [...doubles((columnOf(table, name)?.values as string) ?? "")];
  const [low, high = low] = spec.x.map(numbers);
  const [y, model, more] = [spec.y, spec.model, spec.more].map(numbers);
  const [lower = [], upper = []] = spec.interval?.map(numbers) ?? [];
  const isLogX = meta.log !== false && low.every((value) => value > 0);
  const isLogY = y.every((value) => !(value < 0));
  const x = low.map((value, n) => (isLogX ? Math.sqrt(value) * Math.sqrt(high[n]) : (value + high[n]) / 2));
  const curve = (values: readonly number[]): Curve =>
    x.map((_, n) => (Number.isFinite(values[n]) && (!isLogY || values[n] > 0) ? values[n] : null));

  const [xUnit, yUnit] = [spec.x[0], spec.y].map((name) => columnOf(table, name)?.unit);
  const field = String(meta.field ?? "the values");
  const xName = spec.xLabel ?? (low === high ? spec.x[0] : `${field}${meta.relative ? " / mean" : ""}`);
  const yName = spec.yLabel ?? spec.y;
  const remarks = [
    ...Object.entries(UNBINNED).map(
      ([key, where]) => Number(meta[key]) > 0 && `${counted(Number(meta[key]), "cell")} ${where}`,
    ),
    table.isCut && `only the table's first ${counted(x.length, "row")}`,
  ];
  const placeOf = (row: number): string => {
    if (low === high) return quantity(x[row], xUnit);
    return quantity(tickLabels([low[row], high[row]], 4).join(" to "), xUnit);
  };
  return {
    caption: [spec.title(field, meta), ...remarks].filter(Boolean).join(" · "),
    xLabel: withUnit(xName, xUnit),
    yLabel: withUnit(yName, yUnit),
    isLogX,
    isLogY,
    x,
    y: curve(y),
    model: curve(model),
    lower: curve(lower),
    upper: curve(upper),
    describe: (row) =>
      [
        `${yName} = ${quantity(y[row], yUnit)} at ${xName} = ${placeOf(row)}`,
        row < upper.length && `interval ${quantity(lower[row])} to ${quantity(upper[row])}`,
        Number.isFinite(model[row]) && `${spec.model} ${quantity(model[row])}`,
        row < more.length && `${spec.more} ${more[row]}`,
      ]
        .filter(Boolean)
        .join(" · "),
  };
}
