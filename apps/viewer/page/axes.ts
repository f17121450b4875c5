import type uPlot from "uplot";
import { colour } from "./dom.ts";
import { tickLabels } from "./numbers.ts";

const FONT = "12px system-ui, sans-serif";

/** In pixels: what the axes take at the left, unless their labels are long, and below; and the margin at the other sides. */
export const LEFT = 68;
export const BELOW = 48;
export const MARGIN = 12;
/** For an axis's name, and between labels. */
const NAME_ROOM = 20;
const GAP = 10;

const measurer = new OffscreenCanvas(1, 1).getContext("2d") as OffscreenCanvasRenderingContext2D;
measurer.font = FONT;

const widest = (labels: readonly string[] | null): number =>
  Math.max(0, ...(labels ?? []).map((label) => measurer.measureText(label).width));

/** Labels side by side. Where they would overlap, only every few are written. */
function labelsAcross(plot: uPlot, splits: readonly number[]): string[] {
  const labels = tickLabels(splits);
  const room = widest(labels) + GAP;
  let last = -Infinity;
  return labels.map((label, n) => {
    const place = plot.valToPos(splits[n], "x");
    if (place - last < room) return "";
    last = place;
    return label;
  });
}

export function axis(side: "x" | "y", label: string, { hasGrid = true, isLog = false } = {}): uPlot.Axis {
  const line = { stroke: () => colour("line"), width: 1 };
  return {
    label,
    labelSize: NAME_ROOM,
    size: side === "x" ? BELOW - NAME_ROOM : (_, labels) => Math.max(LEFT - NAME_ROOM, Math.ceil(widest(labels)) + GAP),
    font: FONT,
    labelFont: FONT,
    stroke: () => colour("muted"),
    grid: { ...line, show: hasGrid },
    ticks: { ...line, size: 4 },
    splits: (_, _axis, min, max) => (isLog ? logTicks(min, max) : linearTicks(min, max)),
    filter: (_, splits) => splits,
    values: side === "x" ? labelsAcross : (_, splits) => tickLabels(splits),
  };
}

/** Up to seven multiples of 1, 2 or 5 times a power of ten, whatever the unit. */
function linearTicks(min: number, max: number): number[] {
  const least = (max - min) / 6;
  if (!(least > 0 && least < Infinity)) return [];
  const exponent = Math.floor(Math.log10(least));
  const digit = [1, 2, 5].find((candidate) => Number(`${candidate}e${exponent}`) >= least) ?? 10;
  const first = Math.floor(min / Number(`${digit}e${exponent}`));
  const slack = 1e-6 * least;
  return Array.from({ length: 9 }, (_, n) => Number(`${digit * (first + n)}e${exponent}`)).filter(
    (value) => value >= min - slack && value <= max + slack,
  );
}

/** Powers of ten: every few if they are many, and with 2 and 5 times them if they are few. */
function logTicks(min: number, max: number): number[] {
  const [first, decades] = [Math.floor(Math.log10(min)), Math.log10(max) - Math.log10(min)];
  if (!(decades > 0 && decades < Infinity)) return [];
  const digits = decades < 0.8 ? [1, 1.5, 2, 3, 4, 5, 7] : decades < 2.1 ? [1, 2, 5] : [1];
  const ticks = Array.from({ length: Math.ceil(decades) + 2 }, (_, n) => first + n)
    .filter((exponent) => exponent % Math.ceil(decades / 7) === 0)
    .flatMap((exponent) => digits.map((digit) => Number(`${digit}e${exponent}`)))
    .filter((value) => value >= min && value <= max);
  return ticks.length > 1 ? ticks : linearTicks(min, max);
}
