import { interpolateInferno, interpolateRdBu, interpolateViridis } from "d3-scale-chromatic";
import { fill, h } from "../dom.ts";
import { clamp, tickLabels } from "../numbers.ts";

const SHADES = 256;

/** The characters for which there is room beside four other labels, on a telephone. */
const SHORT_LABEL = 7;

const MAPS = new Map([
  ["inferno", interpolateInferno],
  ["blue-red", (fraction: number) => interpolateRdBu(1 - fraction)],
]);

/** Maps values to colours, and shows how. */
export class ColourBar {
  readonly #ramp = h("canvas", { width: SHADES, height: 1 });
  readonly #ticks = h("div", "ticks");
  readonly element: HTMLElement;
  /** Red, green, blue and alpha of each shade. */
  palette: Uint8ClampedArray = new Uint8ClampedArray();
  #colormap: string | undefined;
  #scale = { start: 0, span: 1, log: false };

  /** `label` says what the colours stand for. */
  constructor(label: HTMLElement) {
    this.element = h("div", "colour-bar", label, this.#ramp, this.#ticks);
  }

  set(range: readonly number[], log: boolean, colormap = "viridis"): void {
    if (colormap !== this.#colormap) this.#paint(colormap);
    const [start, end] = range.map((value) => (log ? Math.log(value) : value));
    const span = end - start;
    this.#scale = { start, span, log };
    const labelsAt = (fractions: readonly number[]): string[] =>
      tickLabels(fractions.map((at) => (log ? Math.exp(start + at * span) : start + at * span)));
    let labels = span > 0 ? labelsAt([0, 0.25, 0.5, 0.75, 1]) : span === 0 ? labelsAt([0.5]) : [];
    const isLong = labels.length > 1 && labels.some(({ length }) => length > SHORT_LABEL);
    if (isLong) labels = labelsAt([0, 0.5, 1]);
    this.#ticks.classList.toggle("long", isLong);
    fill(this.#ticks, ...labels.map((label) => h("span", "", label)));
  }

  /** The place of a value's colour in the palette. One that is not finite, or not positive on a log scale, has none. */
  paletteIndexOf(value: number): number | undefined {
    const { start, span, log } = this.#scale;
    const transformed = log ? Math.log(value) : value;
    if (!Number.isFinite(transformed)) return undefined;
    const fraction = span > 0 ? (transformed - start) / span : 0.5;
    return 4 * clamp(Math.floor(fraction * SHADES), 0, SHADES - 1);
  }

  #paint(colormap: string): void {
    const context = this.#ramp.getContext("2d", { willReadFrequently: true }) as CanvasRenderingContext2D;
    for (let n = 0; n < SHADES; n++) {
      context.fillStyle = (MAPS.get(colormap) ?? interpolateViridis)(n / (SHADES - 1));
      context.fillRect(n, 0, 1, 1);
    }
    this.#colormap = colormap;
    this.palette = context.getImageData(0, 0, SHADES, 1).data;
  }
}
