import { interpolateViridis } from "d3-scale-chromatic";
import { encode } from "fast-png";
import { type AxisLayout, drawAxis, Frame, outline, type Rectangle, VerticalAxis } from "./frame.ts";
import { type Axis, Scale } from "./scale.ts";
import { element, picture } from "./svg.ts";

/** A mark round a place, in the units of the axes. However small the radius, the ring can be seen. */
export interface Ring {
  readonly x: number;
  readonly y: number;
  readonly radius: number;
}

/** `range` gives the image's outer edges, the lower first. Pixels are equally wide on the axis, linear or log. */
type ImageAxis = Axis & { readonly range: readonly [number, number] };

export interface ImagePlot {
  readonly title: string;
  readonly x: ImageAxis;
  readonly y: ImageAxis;
  /** Its `range` is that of the values, unless it is given. */
  readonly colour: Axis & Partial<ImageAxis>;
  /** In pixels. */
  readonly width: number;
  readonly height: number;
  /** Pixel (i, j) is `values[i + width * j]`, counted from the lower left. */
  readonly values: ArrayLike<number>;
  /** The frame's width over its height. Default: that which makes pixels square. */
  readonly aspect?: number;
  readonly rings?: readonly Ring[];
  /** Lines through points, in the units of the axes. One with a point that cannot be drawn is left out. */
  readonly curves?: readonly { readonly x: readonly number[]; readonly y: readonly number[] }[];
}

export const LONGEST_SIDE = 512;
const SHORTEST_SIDE = 160;
const BAR_WIDTH = 16;
export const LEAST_RING = 4;
const SHADES = 255;

/** The shades as RGB, and after them white, for a value that has none. */
const PALETTE = Array.from({ length: SHADES }, (_, shade) => interpolateViridis((shade + 0.5) / SHADES))
  .concat("#ffffff")
  .map((hex) => [...Buffer.from(hex.slice(1), "hex")]);

const shadeOf = (fraction: number): number =>
  Number.isNaN(fraction) ? SHADES : Math.min(Math.max(Math.floor(SHADES * fraction), 0), SHADES - 1);

interface ImageLayout {
  readonly frame: Frame;
  readonly colours: Scale;
  readonly bar: Rectangle;
  readonly barAxisLayout: AxisLayout;
  /** Of the whole picture. */
  readonly width: number;
}

/** `longest` is the frame's longer side, in pixels. */
export function layOutImage(plot: ImagePlot, longest = LONGEST_SIDE): ImageLayout {
  const { x, y, colour, width, height, aspect, values } = plot;
  if (values.length !== width * height)
    throw new RangeError(`an image of ${width} by ${height} pixels cannot have ${values.length} values`);
  const shape = aspect ? [aspect, 1] : [width, height];
  const [across, down] = shape.map((side) =>
    Math.max(SHORTEST_SIDE, Math.round((longest * side) / Math.max(...shape, 1))),
  );
  const frame = new Frame(new Scale(x, [x.range]), new Scale(y, [y.range]), across, down);
  const colours = new Scale(colour, [colour.range ?? values]);
  const bar = { ...frame.area, x: frame.right, width: BAR_WIDTH };
  const barAxis = new VerticalAxis(colours, bar.height);
  return { frame, colours, bar, barAxisLayout: barAxis.ruler(bar, "right"), width: bar.x + bar.width + barAxis.width };
}

/** An SVG file. A value that is not finite, or not positive on a log colour scale, is left white. */
export function imagePlot(plot: ImagePlot): string {
  const { title, width, height, values } = plot;
  const { frame, colours, bar, barAxisLayout, width: whole } = layOutImage(plot);
  return picture(whole, frame.bottom, title, [
    ...(values.length > 0 ? [image(frame.area, width, height, (n) => colours.fraction(values[n]))] : []),
    overlay(plot, frame),
    ...frame.draw(title),
    image(bar, 1, SHADES, (shade) => (shade + 0.5) / SHADES),
    outline(bar),
    drawAxis(barAxisLayout),
  ]);
}

/**
 * An embedded PNG. `fractionAt` places each pixel on the colour scale. Some viewers smooth an image whatever they are
 * told, so one that is smaller than its area has its pixels repeated.
 */
function image(area: Rectangle, width: number, height: number, fractionAt: (pixel: number) => number): string {
  const across = Math.ceil(area.width / width);
  const down = Math.ceil(area.height / height);
  const stride = across * width;
  const data = new Uint8Array(stride * down * height);
  for (let j = 0; j < height; j++) {
    const row = data.subarray(stride * down * (height - 1 - j));
    for (let i = 0; i < width; i++) row.fill(shadeOf(fractionAt(i + width * j)), across * i, across * (i + 1));
    for (let copy = 1; copy < down; copy++) row.copyWithin(stride * copy, 0, stride);
  }
  const png = encode({ width: stride, height: down * height, data, channels: 1, palette: PALETTE });
  return element("image", {
    ...area,
    preserveAspectRatio: "none",
    style: "image-rendering:pixelated",
    href: `data:image/png;base64,${Buffer.from(png).toString("base64")}`,
  });
}

/** Rings and curves, in a viewport of their own, which clips them to the frame. */
function overlay({ rings = [], curves = [] }: ImagePlot, frame: Frame): string {
  const { area } = frame;
  const marks = rings.flatMap(({ x, y, radius }) => {
    const cx = frame.across(x);
    const cy = frame.down(y);
    const rx = Math.max(LEAST_RING, frame.across(x + radius) - cx);
    const ry = Math.max(LEAST_RING, cy - frame.down(y + radius));
    return Number.isFinite(rx + ry) ? `${element("ellipse", { cx, cy, rx, ry })}\n` : [];
  });
  for (const { x, y } of curves) {
    const points = x.map((_, n) => [frame.across(x[n]), frame.down(y[n])]);
    if (points.flat().every(Number.isFinite)) marks.push(`${element("polyline", { points: points.join(" ") })}\n`);
  }
  const viewBox = `${area.x} ${area.y} ${area.width} ${area.height}`;
  return element("svg", { ...area, viewBox, fill: "none", stroke: "#ff5a4f", "stroke-width": 1.2 }, marks.join(""));
}
