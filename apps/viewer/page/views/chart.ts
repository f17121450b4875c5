/** Spectra, PDFs and mass functions, from their tables. */
import uPlot from "uplot";
import type { TableItem } from "../../protocol.ts";
import { colour, h, onArrows, readout, setText, type View } from "../dom.ts";
import { clamp } from "../numbers.ts";
import type { Preferences } from "../preferences.ts";
import { axis, MARGIN, UNIT_SQUARE, withinPlot } from "./axes.ts";
import { type ChartData, type Curve, chartDataOf } from "./chart-data.ts";
import { Scale, type Scales } from "./scale.ts";
import { Zoom } from "./zoom.ts";

const HINT = "Point, or use the arrow keys, for values. Drag to zoom.";

/** A curve of up to so many values has a dot at each. */
const MOST_DOTS = 60;
/** Of the whole curve. A piece between two gaps that is no longer than this has dots, since its line might not show. */
const SHORT_PIECE = 0.01;

export class ChartView implements View<TableItem> {
  readonly #caption = h("p", "caption");
  readonly #stage = h("div", "stage");
  readonly #readout = readout(HINT);
  readonly element = h("div", "view", this.#caption, this.#stage, this.#readout);
  readonly #zoom: Zoom;
  #data: ChartData | undefined;
  #plot: uPlot | undefined;

  constructor(preferences: Preferences) {
    this.#zoom = new Zoom(this.#stage, preferences, () => this.redraw());
    onArrows(this.#stage, (right) => {
      const plot = this.#plot;
      if (!plot) return;
      const [first, last] = plot.series[0].idxs ?? [0, 0];
      const row = clamp((plot.cursor.idx ?? -1) + right, first, last);
      plot.setCursor({ left: plot.valToPos(plot.data[0][row], "x"), top: 0 });
    });
  }

  show(item: TableItem): void {
    this.#data = chartDataOf(item);
    setText(this.#caption, this.#data.caption);
    this.#stage.ariaLabel = `${this.#data.yLabel} against ${this.#data.xLabel}`;
    this.redraw();
  }

  redraw(): void {
    const data = this.#data as ChartData;
    const { x, y, model, upper, xLabel, yLabel, isLogX, isLogY } = data;
    const zoomed = this.#zoom.on(JSON.stringify([xLabel, isLogX]));
    const { left = -1, top = -1 } = this.#plot?.cursor ?? {};
    this.dispose();
    if (!hasValues(y)) {
      setText(this.#readout, "There is nothing to draw at this step.");
      return;
    }
    const hint = [hasValues(upper) && "Bars: the Poisson interval.", hasValues(model) && "Dashed: the fit.", HINT]
      .filter(Boolean)
      .join(" ");
    const read = ({ cursor: { idx } }: uPlot): void =>
      setText(this.#readout, typeof idx === "number" ? data.describe(idx) : hint);
    setText(this.#readout, hint);
    const scales = {
      x: new Scale(zoomed?.x ?? padded(x, isLogX), isLogX),
      y: new Scale(padded(valuesWithin(data, zoomed?.x), isLogY), isLogY),
    };
    const heights = (curve: Curve): Curve => curve.map((value) => (value === null ? null : scales.y.fractionOf(value)));
    const options: uPlot.Options = {
      width: this.#stage.clientWidth,
      height: this.#stage.clientHeight,
      padding: [MARGIN, 2 * MARGIN, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: true, y: false, setScale: false } },
      scales: UNIT_SQUARE,
      axes: [axis("x", xLabel, scales.x), axis("y", yLabel, scales.y)],
      series: [
        {},
        { stroke: colour("compute"), width: 2, points: dots(y, colour("compute"), x.length <= MOST_DOTS) },
        { stroke: colour("analysis"), width: 1.5, dash: [6, 4], points: dots(model, colour("analysis"), false) },
      ],
      hooks: {
        setCursor: [read],
        setSelect: [(plot) => this.#zoom.select(plot, scales)],
        draw: [(plot) => drawBars(plot, scales, data)],
      },
    };
    const plot = new uPlot(
      options,
      [x.map((value) => scales.x.fractionOf(value)), heights(y), heights(model)],
      this.#stage,
    );
    this.#plot = plot;
    if (left >= 0) queueMicrotask(() => plot.setCursor({ left, top }));
  }

  dispose(): void {
    this.#plot?.destroy();
    this.#plot = undefined;
  }
}

const hasValues = (curve: Curve): boolean => curve.some((value) => value !== null);

function dots(curve: Curve, fill: string, isEverywhere: boolean): uPlot.Series.Points {
  const longest = isEverywhere ? Infinity : Math.max(2, SHORT_PIECE * curve.length);
  const pieces: number[][] = [[]];
  for (const [row, value] of curve.entries()) {
    if (value === null) pieces.push([]);
    else pieces[pieces.length - 1].push(row);
  }
  const rows = pieces.filter(({ length }) => length <= longest).flat();
  return { show: false, filter: () => rows, size: 5, fill };
}

/** A low end that a log axis cannot show is at the foot of the plot. */
function drawBars(plot: uPlot, scales: Scales, { x, lower, upper }: ChartData): void {
  const { ctx, bbox } = plot;
  const pixelOf = (value: number, side: "x" | "y"): number => plot.valToPos(scales[side].fractionOf(value), side, true);
  withinPlot(plot, () => {
    ctx.beginPath();
    for (const [row, high] of upper.entries()) {
      if (high === null) continue;
      const across = pixelOf(x[row], "x");
      const low = lower[row];
      ctx.moveTo(across, pixelOf(high, "y"));
      ctx.lineTo(across, low === null ? bbox.top + bbox.height : pixelOf(low, "y"));
    }
    ctx.setLineDash([]);
    ctx.strokeStyle = colour("compute");
    ctx.lineWidth = 1.5 * devicePixelRatio;
    ctx.stroke();
  });
}

/** All that is drawn between two values of x, or all of it if there is none there. */
function valuesWithin(data: ChartData, [from, to] = [-Infinity, Infinity]): number[] {
  const { x, y, model, lower, upper } = data;
  const isShown = (value: number | null, row: number): value is number =>
    value !== null && x[row] >= from && x[row] <= to;
  const values = [y, model, lower, upper].flatMap((curve) => curve.filter(isShown));
  return values.length > 0 || from === -Infinity ? values : valuesWithin(data);
}

/** A range that goes a little beyond the values. */
function padded(values: readonly number[], isLog: boolean): [number, number] {
  const transformed = isLog ? values.map(Math.log) : values;
  const low = transformed.reduce((a, b) => Math.min(a, b));
  const high = transformed.reduce((a, b) => Math.max(a, b));
  const margin = 0.04 * (high - low) || (isLog ? 1 : Math.abs(low) || 1);
  return isLog ? [Math.exp(low - margin), Math.exp(high + margin)] : [low - margin, high + margin];
}
