/** A picture in pixels, with a palette: shades for the data, greys for ink, and a few colours for marks. */
import { glyphOf } from "./font.ts";
import { type Caption, EXPONENT, type Rectangle, type Ruler } from "./frame.ts";
import { formatPng } from "./png.ts";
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

export class Raster {
  readonly width: number;
  readonly height: number;
  readonly pixels: Uint8Array;

  constructor(width: number, height: number) {
    this.width = width;
    this.height = height;
    this.pixels = new Uint8Array((width + 1) * height);
  }

  /** A pixel's place in `pixels`, with y counted from the top. */
  index(x: number, y: number): number {
    return 1 + x + (this.width + 1) * y;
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

  ruler({ ticks, labels, anchor, caption }: Ruler): void {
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
    this.#write(caption.isUpright ? { ...caption, y: caption.y + half } : { ...caption, x: caption.x - half });
  }

  /** `shades` are the RGB bytes of all the shades. */
  toPng(shades: Uint8Array, title: string): Uint8Array {
    const greys = Uint8Array.from({ length: 3 * GREYS }, (_, n) => 255 - 15 * Math.floor(n / 3));
    const palette = Buffer.concat([greys, Buffer.from(MARKS.join(""), "hex"), shades]);
    return formatPng(this.width, this.pixels, palette, title);
  }

  get #whole(): Rectangle {
    return { x: 0, y: 0, width: this.width, height: this.height };
  }

  /** From its start, on white. */
  #write({ text, size, x, y, isUpright }: Caption): void {
    const left = Math.round(x);
    const top = Math.round(y);
    let pen = 0;
    for (const character of text) {
      const { ink, width, baseline, advance } = glyphOf(character, size);
      for (let n = 0; n < ink.length; n++) {
        if (ink[n] > 0) {
          const along = pen + (n % width);
          const down = Math.floor(n / width) - baseline;
          this.#darken(left + (isUpright ? down : along), top + (isUpright ? -along : down), ink[n]);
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
