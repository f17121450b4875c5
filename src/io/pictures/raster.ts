/** A picture in pixels, with a palette: shades for the data, greys for ink, and a few colours for marks. */
import { encode } from "fast-png";
import { glyphOf } from "./font.ts";
import { type AxisLayout, type Caption, EXPONENT, type Rectangle } from "./frame.ts";
import { FONT_SIZE } from "./svg.ts";

/** The palette's first entries go from white to ink. */
const GREYS = 16;
export const WHITE = 0;
export const BLACK = GREYS - 1;
export const MARKS = ["ff5a4f", "ffffff", "ffb000", "ff7bf0", "00e5ff", "000000"];
export const FIRST_MARK = GREYS;
export const FIRST_SHADE = GREYS + MARKS.length;
export const SHADES = 256 - FIRST_SHADE;

const ALIGNMENT = { start: 0, middle: 0.5, end: 1 };

function lengthOf(text: string, size: number): number {
  return [...text].reduce((length, character) => length + glyphOf(character, size).advance, 0);
}

/** A PNG's text chunk is in Latin-1. Any other character, and any control character, is written as in JSON. */
const latin1 = (text: string): string =>
  text.replace(/[^ -~\u00a0-\u00ff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

export class Raster {
  readonly width: number;
  readonly height: number;
  readonly pixels: Uint8Array;

  constructor(width: number, height: number) {
    this.width = width;
    this.height = height;
    this.pixels = new Uint8Array(width * height);
  }

  /** A pixel's index in `pixels`, with y counted from the top. */
  index(x: number, y: number): number {
    return x + this.width * y;
  }

  /** Whatever lies outside `clip` is left out. */
  dot(x: number, y: number, colour: number, clip: Rectangle): void {
    if (x >= clip.x && x < clip.x + clip.width && y >= clip.y && y < clip.y + clip.height)
      this.pixels[this.index(Math.floor(x), Math.floor(y))] = colour;
  }

  /** Along a row or a column. */
  line({ x, y, width, height }: Rectangle, colour: number, clip = this.#whole): void {
    const steps = Math.max(1, Math.ceil(Math.abs(width + height)));
    for (let n = 0; n <= steps; n++) this.dot(x + (width * n) / steps, y + (height * n) / steps, colour, clip);
  }

  /** Just outside an area. */
  outline({ x, y, width, height }: Rectangle): void {
    for (const side of [y - 1, y + height]) this.line({ x: x - 1, y: side, width: width + 1, height: 0 }, BLACK);
    for (const side of [x - 1, x + width]) this.line({ x: side, y: y - 1, width: 0, height: height + 1 }, BLACK);
  }

  axis({ ticks, labels, anchor, caption }: AxisLayout): void {
    for (const tick of ticks) this.line({ ...tick, x: tick.x + Math.min(Math.sign(tick.width), 0) }, BLACK);
    for (const { text, exponent = "", x, y } of labels) {
      const length = lengthOf(text, FONT_SIZE);
      const start = x - ALIGNMENT[anchor] * (length + lengthOf(exponent, EXPONENT.size));
      this.#write({ text, size: FONT_SIZE, x: start, y });
      this.#write({ text: exponent, size: EXPONENT.size, x: start + length, y: y - EXPONENT.rise });
    }
    this.caption(caption);
  }

  caption(caption: Caption): void {
    const half = lengthOf(caption.text, caption.size) / 2;
    this.#write(caption.isVertical ? { ...caption, y: caption.y + half } : { ...caption, x: caption.x - half });
  }

  /**
   * `shades` are the RGB bytes of all the shades. fast-png compresses in plain JavaScript, and so gives the same bytes
   * on every machine, which Node's zlib does not.
   */
  toPng(shades: Uint8Array, title: string): Uint8Array {
    const greys = Uint8Array.from({ length: 3 * GREYS }, (_, n) => 255 - 15 * Math.floor(n / 3));
    const bytes = Buffer.concat([greys, Buffer.from(MARKS.join(""), "hex"), shades]);
    const palette = Array.from({ length: bytes.length / 3 }, (_, n) => [...bytes.subarray(3 * n, 3 * n + 3)]);
    const { width, height, pixels } = this;
    return encode({ width, height, data: pixels, channels: 1, palette, text: { Title: latin1(title) } });
  }

  get #whole(): Rectangle {
    return { x: 0, y: 0, width: this.width, height: this.height };
  }

  /** Draws text that starts at (x, y). It assumes a white background. */
  #write({ text, size, x, y, isVertical }: Caption): void {
    const left = Math.round(x);
    const top = Math.round(y);
    let pen = 0;
    for (const character of text) {
      const { ink, width, baseline, advance } = glyphOf(character, size);
      for (let n = 0; n < ink.length; n++) {
        if (ink[n] > 0) {
          const along = pen + (n % width);
          const down = Math.floor(n / width) - baseline;
          this.#darken(left + (isVertical ? down : along), top + (isVertical ? -along : down), ink[n]);
        }
      }
      pen += advance;
    }
  }

  #darken(x: number, y: number, ink: number): void {
    if (x < 0 || x >= this.width || y < 0 || y >= this.height) return;
    const at = this.index(x, y);
    this.pixels[at] = Math.max(this.pixels[at], Math.round(BLACK * ink));
  }
}
