import { schemeObservable10 } from "d3-scale-chromatic";
import { Frame } from "./frame.ts";
import { type Axis, Scale } from "./scale.ts";
import { element, escaped, group, picture, textWidth } from "./svg.ts";

export interface Series {
  /** For "steps", the edges of the bins: one more than there are values of `y`. */
  readonly x: ArrayLike<number>;
  readonly y: ArrayLike<number>;
  /** Puts the series in the legend. */
  readonly label?: string;
  /** Default "line". */
  readonly style?: "line" | "steps" | "points";
  readonly dashed?: boolean;
  /** The two ends of an error bar for each value of `y`. A low end that cannot be drawn is at the foot of the plot. */
  readonly bars?: readonly [ArrayLike<number>, ArrayLike<number>];
}

export interface LinePlot {
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly series: readonly Series[];
}

type Pixel = readonly [number, number];

const WIDTH = 560;
const HEIGHT = 380;
const LEGEND_ROW = 20;
const LEGEND_SAMPLE = 24;

/** An SVG file. A point that cannot be drawn, being not finite or not positive on a log axis, leaves a gap. */
export function linePlot({ title, x, y, series }: LinePlot): string {
  series.forEach(checkLengths);
  const xs = series.map((one) => one.x);
  const ys = series.flatMap((one) => [one.y, ...(one.bars ?? [])]);
  const frame = new Frame(new Scale(x, xs, 0.03), new Scale(y, ys, 0.05), WIDTH, HEIGHT);
  const bars = series.flatMap((one, n) => errorBars(one, frame, n));
  const curves = series.map((one, n) => curve(pixelsOf(one, frame), one, n));
  const labels = series.flatMap(({ label }) => label || []);
  // The legend stands beside the frame, where it hides no data.
  const legendWidth = Math.max(0, ...labels.map((label) => LEGEND_SAMPLE + 16 + textWidth(label)));
  const height = Math.max(frame.bottom, frame.area.y + LEGEND_ROW * (labels.length + 1));
  const parts = [frame.grid(), ...bars, ...curves, ...frame.draw(title), ...legend(series, frame.right, frame.area.y)];
  return picture(frame.right + legendWidth, height, title, parts);
}

function checkLengths({ x, y, style = "line" }: Series): void {
  const wanted = y.length + (style === "steps" ? 1 : 0);
  if (x.length !== wanted && x.length + y.length > 0)
    throw new RangeError(
      `a series of style "${style}" with ${y.length} values of y needs ${wanted} of x, not ${x.length}`,
    );
}

function pixelsOf({ x, y, style }: Series, frame: Frame): Pixel[] {
  const pixel = (across: number, up: number): Pixel => [frame.across(x[across]), frame.down(y[up])];
  return Array.from(y).flatMap((_, n) => (style === "steps" ? [pixel(n, n), pixel(n + 1, n)] : [pixel(n, n)]));
}

const colourOf = (index: number): string => schemeObservable10[index % schemeObservable10.length];

function errorBars({ x, y, bars, style }: Series, frame: Frame, index: number): string[] {
  if (!bars) return [];
  const foot = frame.area.y + frame.area.height;
  const path = Array.from(y, (value, n) => {
    const across = frame.across(style === "steps" ? (x[n] + x[n + 1]) / 2 : x[n]);
    const [low, high] = bars.map((ends) => frame.down(ends[n]));
    return Number.isNaN(across + high + frame.down(value))
      ? ""
      : `M${across} ${Number.isNaN(low) ? foot : low}V${high}`;
  });
  return [element("path", { d: path.join(""), stroke: colourOf(index), "stroke-width": 1.2 })];
}

/** A point with no neighbour to be joined to is drawn as a dot. */
function curve(pixels: readonly Pixel[], { style, dashed }: Series, index: number): string {
  const colour = colourOf(index);
  const drawn = (n: number): boolean => pixels[n]?.every(Number.isFinite) ?? false;
  const joined = (n: number): boolean => style !== "points" && drawn(n) && (drawn(n - 1) || drawn(n + 1));
  const path = pixels.map(([x, y], n) => (joined(n) ? `${drawn(n - 1) ? "L" : "M"}${x} ${y}` : "")).join("");
  const dots = pixels.flatMap(([cx, cy], n) => (drawn(n) && !joined(n) ? element("circle", { cx, cy, r: 2.5 }) : []));
  const line = element("path", {
    d: path,
    fill: "none",
    stroke: colour,
    "stroke-width": 1.8,
    "stroke-linejoin": "round",
    ...(dashed && { "stroke-dasharray": "5 4" }),
  });
  return group({ fill: colour }, path ? [line, ...dots] : dots);
}

function legend(series: readonly Series[], left: number, top: number): string[] {
  const entries = series.flatMap(({ label, style }, index) => (label ? { label, style, index } : []));
  return entries.flatMap(({ label, style, index }, row) => {
    const y = top + LEGEND_ROW * (row + 0.5);
    const places = style === "points" ? [LEGEND_SAMPLE / 2] : [0, LEGEND_SAMPLE];
    const sample = places.map((place): Pixel => [left + place, y]);
    return [
      curve(sample, series[index], index),
      element("text", { x: left + LEGEND_SAMPLE + 6, y: y + 4.5 }, escaped(label)),
    ];
  });
}
