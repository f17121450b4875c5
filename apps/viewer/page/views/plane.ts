/** A slice or a projection, drawn from its values so that each can be read off. */
import uPlot from "uplot";
import type { PlaneItem } from "../../protocol.ts";
import { h, onArrows, readout, setText, type View } from "../dom.ts";
import { clamp, counted, digitsFor, doubles, quantity, short, tickLabels, withUnit } from "../numbers.ts";
import type { Preferences } from "../preferences.ts";
import { axis, BELOW, LEFT, MARGIN, UNIT_SQUARE, withinPlot } from "./axes.ts";
import { ColourBar } from "./colour-bar.ts";
import { Scale, type Scales } from "./scale.ts";
import { Zoom } from "./zoom.ts";

const HINT = "Point, or use the arrow keys, for values. Drag to zoom.";

function captionOf({ field, unit, method, weight, axis, depth, lengthUnit }: PlaneItem): string {
  if (method === "slice")
    return `${withUnit(field, unit)} in the plane ${axis} = ${quantity(short(depth[0], 6), lengthUnit)}`;
  const what = withUnit(`${method} of ${field}`, unit) + (weight ? `, weighted by ${weight},` : "");
  return `${what} along ${axis} from ${quantity(tickLabels(depth, 4).join(" to "), lengthUnit)}`;
}

export class PlaneView implements View<PlaneItem> {
  readonly #stage = h("div", "stage");
  readonly #caption = h("span");
  readonly #bar = new ColourBar(this.#caption);
  readonly #readout = readout(HINT);
  readonly element = h("div", "view plane", this.#stage, this.#bar.element, this.#readout);
  readonly #image = h("canvas");
  readonly #zoom: Zoom;
  #item: PlaneItem | undefined;
  #values: Float64Array = new Float64Array();
  /** The pixels that have no colour. */
  #blanks = 0;
  #plot: uPlot | undefined;
  #scales: Scales = { x: new Scale([0, 1]), y: new Scale([0, 1]) };
  #layout = "";
  #pixel: [number, number] | undefined;

  constructor(preferences: Preferences) {
    this.#zoom = new Zoom(this.#stage, preferences, () => this.redraw());
    onArrows(this.#stage, (right, up) => this.#move(right, up));
  }

  show(item: PlaneItem): void {
    const { range, log, colormap } = item.colourBar;
    if (item.width !== this.#item?.width || item.height !== this.#item?.height) this.#pixel = undefined;
    this.#item = item;
    this.#values = doubles(item.values);
    this.#bar.set(
      range.map((end) => end ?? Number.NaN),
      log,
      colormap,
    );
    setText(this.#caption, captionOf(item));
    this.#stage.ariaLabel = captionOf(item);
    this.#paint(item);
    this.#read();
    this.redraw();
  }

  redraw(): void {
    if (!this.#item) return;
    const { window, axes, lengthUnit } = this.#item;
    const whole = { x: window.slice(0, 2), y: window.slice(2) };
    const { x, y } = this.#zoom.on(JSON.stringify([window, axes])) ?? whole;
    const across = this.#stage.clientWidth - LEFT - MARGIN;
    const up = this.#stage.clientHeight - BELOW - MARGIN;
    const aspect = clamp((x[1] - x[0]) / (y[1] - y[0]), 1 / 8, 8);
    const side = Math.max(20, Math.min(up, across / aspect));
    const layout = JSON.stringify([x, y, axes, lengthUnit, side]);
    if (layout === this.#layout) {
      this.#plot?.redraw(false, true);
      return;
    }
    this.#layout = layout;
    this.#plot?.destroy();
    this.#scales = { x: new Scale(x), y: new Scale(y) };
    const options: uPlot.Options = {
      width: side * aspect + LEFT + MARGIN,
      height: side + BELOW + MARGIN,
      padding: [MARGIN, MARGIN, 0, 0],
      legend: { show: false },
      cursor: { drag: { x: true, y: true, setScale: false }, points: { show: false } },
      scales: UNIT_SQUARE,
      axes: [
        axis("x", withUnit(axes[0], lengthUnit), this.#scales.x, { hasGrid: false }),
        axis("y", withUnit(axes[1], lengthUnit), this.#scales.y, { hasGrid: false }),
      ],
      series: [{}, { paths: () => null, points: { show: false } }],
      hooks: {
        draw: [(plot) => this.#draw(plot)],
        setCursor: [(plot) => this.#point(plot)],
        setSelect: [(plot) => this.#zoom.select(plot, this.#scales)],
      },
    };
    const diagonal = [0, 1];
    this.#plot = new uPlot(options, [diagonal, diagonal], this.#stage);
  }

  dispose(): void {
    this.#plot?.destroy();
  }

  /** A value that has no colour is left clear. */
  #paint({ width, height }: PlaneItem): void {
    const pixels = new ImageData(width, height);
    const { palette } = this.#bar;
    this.#blanks = 0;
    for (let i = 0; i < width; i++) {
      for (let j = 0; j < height; j++) {
        const from = this.#bar.paletteIndexOf(this.#values[j + height * i]);
        const to = 4 * (i + width * (height - 1 - j));
        if (from === undefined) this.#blanks++;
        else for (let channel = 0; channel < 4; channel++) pixels.data[to + channel] = palette[from + channel];
      }
    }
    Object.assign(this.#image, { width, height }).getContext("2d")?.putImageData(pixels, 0, 0);
  }

  #draw(plot: uPlot): void {
    const [left, right, bottom, top] = (this.#item as PlaneItem).window.map((value, n) => {
      const side = n < 2 ? "x" : "y";
      return plot.valToPos(this.#scales[side].fractionOf(value), side, true);
    });
    withinPlot(plot, () => {
      plot.ctx.imageSmoothingEnabled = right - left < this.#image.width;
      plot.ctx.drawImage(this.#image, left, top, right - left, bottom - top);
    });
  }

  #centreOf(pixel: readonly number[]): number[] {
    const { window, width, height } = this.#item as PlaneItem;
    return [width, height].map(
      (count, n) => window[2 * n] + ((pixel[n] + 0.5) / count) * (window[2 * n + 1] - window[2 * n]),
    );
  }

  /** At a place in the plot's area. */
  #pixelAt(plot: uPlot, left: number, top: number): [number, number] {
    const { window, width, height } = this.#item as PlaneItem;
    const index = (value: number, n: number, count: number): number =>
      clamp(Math.floor((count * (value - window[2 * n])) / (window[2 * n + 1] - window[2 * n])), 0, count - 1);
    const x = this.#scales.x.valueAt(plot.posToVal(left, "x"));
    const y = this.#scales.y.valueAt(plot.posToVal(top, "y"));
    return [index(x, 0, width), index(y, 1, height)];
  }

  #point(plot: uPlot): void {
    const { left = -1, top = -1 } = plot.cursor;
    this.#pixel = left < 0 ? undefined : this.#pixelAt(plot, left, top);
    this.#read();
  }

  #move(right: number, up: number): void {
    const plot = this.#plot as uPlot;
    const { width, height } = this.#item as PlaneItem;
    const [i, j] =
      this.#pixel ?? this.#pixelAt(plot, plot.over.clientWidth / 2 + 0.5, plot.over.clientHeight / 2 - 0.5);
    const [x, y] = this.#centreOf([clamp(i + right, 0, width - 1), clamp(j + up, 0, height - 1)]);
    const left = plot.valToPos(this.#scales.x.fractionOf(x), "x");
    const top = plot.valToPos(this.#scales.y.fractionOf(y), "y");
    // The cursor stops at the edge of a zoomed picture.
    if (left >= 0 && left <= plot.over.clientWidth && top >= 0 && top <= plot.over.clientHeight)
      plot.setCursor({ left, top });
  }

  #read(): void {
    const { axes, lengthUnit, field, unit, window, width, height, colourBar } = this.#item as PlaneItem;
    if (!this.#pixel) {
      const blank = `Blank: ${counted(this.#blanks, "pixel")} with no ${colourBar.log ? "positive" : "finite"} value. `;
      setText(this.#readout, (this.#blanks > 0 ? blank : "") + HINT);
      return;
    }
    const precise = (value: number, gap: number): string => short(value, digitsFor(value, gap, 4));
    const sides = [(window[1] - window[0]) / width, (window[3] - window[2]) / height];
    const place = this.#centreOf(this.#pixel).map(
      (at, n) => `${axes[n]} = ${quantity(precise(at, sides[n]), lengthUnit)}`,
    );
    const value = this.#values[this.#pixel[1] + height * this.#pixel[0]];
    const spread = (colourBar.range[1] ?? 0) - (colourBar.range[0] ?? 0);
    setText(this.#readout, `${field} = ${quantity(precise(value, spread / 20), unit)} at ${place.join(", ")}`);
  }
}
