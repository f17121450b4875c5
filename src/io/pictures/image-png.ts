/** An image with its axes and colour bar, as a PNG file. */
import { interpolateInferno, interpolateRdBu, interpolateViridis } from "d3-scale-chromatic";
import { cosPi, sinPi } from "../../kernel/index.ts";
import type { Frame, Rectangle } from "./frame.ts";
import { type ImagePlot, LEAST_RING, LONGEST_SIDE, layOutImage, type Ring } from "./image-plot.ts";
import { FIRST_MARK, FIRST_SHADE, MARKS, Raster, SHADES, WHITE } from "./raster.ts";
import type { Scale } from "./scale.ts";

export const COLOUR_MAPS = ["viridis", "inferno", "blue-red"] as const;
type ColourMap = (typeof COLOUR_MAPS)[number];

export interface RasterPlot extends Omit<ImagePlot, "curves"> {
  /** Default: viridis. */
  readonly colourMap?: ColourMap;
  /** Sets of lines, each set in a colour of its own. A line runs along x or along y, in the units of the axes. */
  readonly outlines?: readonly (readonly Rectangle[])[];
}

const COLOUR_AT: Record<ColourMap, (fraction: number) => string> = {
  viridis: interpolateViridis,
  inferno: interpolateInferno,
  "blue-red": (fraction) => interpolateRdBu(1 - fraction),
};

const palettes = new Map<ColourMap, Uint8Array>();

function paletteOf(map: ColourMap): Uint8Array {
  const bytesOf = (colour: string): number[] =>
    colour.startsWith("#") ? [...Buffer.from(colour.slice(1), "hex")] : (colour.match(/\d+/g) ?? []).map(Number);
  const shade = (_: unknown, n: number): number[] => bytesOf(COLOUR_AT[map]((n + 0.5) / SHADES));
  if (!palettes.has(map)) palettes.set(map, Uint8Array.from(Array.from({ length: SHADES }, shade).flat()));
  return palettes.get(map) as Uint8Array;
}

/**
 * Each value has a whole number of pixels along the longer side, and so none is dropped. A value that is not finite,
 * or not positive on a log colour scale, is left white.
 */
export function imagePng(plot: RasterPlot): Uint8Array {
  const { title, width, height, values, colourMap = "viridis", outlines = [], rings = [] } = plot;
  const most = Math.max(width, height);
  const { frame, colours, bar, barAxisLayout, width: whole } = layOutImage(plot, most * Math.ceil(LONGEST_SIDE / most));
  const raster = new Raster(whole, frame.bottom);
  paint(raster, frame.area, width, shadesOf(values, colours));
  paint(
    raster,
    bar,
    1,
    new Uint8Array(SHADES).map((_, shade) => FIRST_SHADE + shade),
  );
  outlines.forEach((lines, set) => {
    // White would not show on the pale middle of a diverging map.
    const mark = colourMap === "blue-red" && set === 0 ? MARKS.length - 1 : 1 + (set % (MARKS.length - 2));
    for (const line of lines) raster.line(inPixels(line, frame), FIRST_MARK + mark, frame.area);
  });
  for (const ring of rings) drawRing(raster, ring, frame);
  const { axisLayouts, heading } = frame.layOut(title);
  for (const area of [frame.area, bar]) raster.outline(area);
  for (const ruler of [...axisLayouts, barAxisLayout]) raster.axis(ruler);
  raster.caption(heading);
  return raster.toPng(paletteOf(colourMap), title);
}

function shadesOf(values: ArrayLike<number>, colours: Scale): Uint8Array {
  const shades = new Uint8Array(values.length);
  for (let n = 0; n < values.length; n++) {
    const shade = Math.floor(SHADES * colours.fraction(values[n]));
    shades[n] = Number.isNaN(shade) ? WHITE : FIRST_SHADE + Math.min(Math.max(shade, 0), SHADES - 1);
  }
  return shades;
}

/** Stretches an image, whose rows run from the bottom, over an area. */
function paint(raster: Raster, area: Rectangle, width: number, image: Uint8Array): void {
  const { pixels } = raster;
  const columns = new Int32Array(area.width).map((_, x) => ((x + 0.5) * width) / area.width);
  for (let y = 0, before = -1; y < area.height; y++) {
    const row = width * Math.floor((1 - (y + 0.5) / area.height) * (image.length / width));
    const start = raster.index(area.x, area.y + y);
    const above = raster.index(area.x, area.y + y - 1);
    if (row === before) pixels.copyWithin(start, above, above + area.width);
    else for (let x = 0; x < columns.length; x++) pixels[start + x] = image[row + columns[x]];
    before = row;
  }
}

function inPixels({ x, y, width, height }: Rectangle, frame: Frame): Rectangle {
  const left = frame.across(x);
  const foot = frame.down(y);
  return { x: left, y: foot, width: frame.across(x + width) - left, height: frame.down(y + height) - foot };
}

function drawRing(raster: Raster, { x, y, radius }: Ring, frame: Frame): void {
  const { x: cx, y: cy, width, height } = inPixels({ x, y, width: radius, height: radius }, frame);
  const rx = Math.max(LEAST_RING, width);
  const ry = Math.max(LEAST_RING, -height);
  const steps = Math.min(Math.ceil(8 * Math.max(rx, ry)), 2 ** 16);
  for (let n = 0; n < steps; n++)
    raster.dot(cx + rx * cosPi((2 * n) / steps), cy + ry * sinPi((2 * n) / steps), FIRST_MARK, frame.area);
}
