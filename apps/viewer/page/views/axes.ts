import type uPlot from "uplot";
import { colour } from "../dom.ts";
import { tickLabels } from "../numbers.ts";
import type { Scale } from "./scale.ts";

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

const widest = (labels: readonly string[]): number =>
  Math.max(0, ...labels.map((label) => measurer.measureText(label).width));

/** Labels side by side. Where they would overlap, only every few are written. */
function labelsAcross(plot: uPlot, splits: readonly number[], labels: readonly string[]): string[] {
  const room = widest(labels) + GAP;
  let last = -Infinity;
  return labels.map((label, n) => {
    const place = plot.valToPos(splits[n], "x");
    if (place - last < room) return "";
    last = place;
    return label;
  });
}

/** For a plot whose data are fractions of its scales. */
export const UNIT_SQUARE: uPlot.Scales = { x: { time: false, range: () => [0, 1] }, y: { range: () => [0, 1] } };

export function axis(side: "x" | "y", label: string, scale: Scale, { hasGrid = true } = {}): uPlot.Axis {
  const labels = tickLabels(scale.ticks);
  const line = { stroke: () => colour("line"), width: 1 };
  return {
    label,
    labelSize: NAME_ROOM,
    size: side === "x" ? BELOW - NAME_ROOM : Math.max(LEFT - NAME_ROOM, Math.ceil(widest(labels)) + GAP),
    font: FONT,
    labelFont: FONT,
    stroke: () => colour("muted"),
    grid: { ...line, show: hasGrid },
    ticks: { ...line, size: 4 },
    splits: () => scale.ticks.map((value) => scale.fractionOf(value)),
    values: (plot, splits) => (side === "x" ? labelsAcross(plot, splits, labels) : labels),
  };
}

/** Draws on a plot's canvas, within its axes only. */
export function withinPlot({ ctx, bbox }: uPlot, draw: () => void): void {
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  draw();
  ctx.restore();
}
