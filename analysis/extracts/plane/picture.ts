/** A slice or a projection as a picture. */
import { z } from "zod";
import { axisOf, isRectilinear, type Snapshot } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { COLOUR_MAPS, imagePng, type Ring, withUnit } from "../../../src/io/index.ts";
import { cbrt } from "../../../src/kernel/index.ts";
import { checkOptions } from "../../../src/task/index.ts";
import type { Halo } from "../../reeber/index.ts";
import { AXIS_NAMES } from "./options.ts";
import { axesAcross, type Plane } from "./slice-and-project.ts";

export const pictureOptions = z.object({
  scale: z.enum(["log", "linear"]).optional().describe("default: log if no value is negative and they span a decade"),
  min: z.number().optional().describe("the low end of the colour bar (default: the least value)"),
  max: z.number().optional().describe("its high end (default: the greatest)"),
  colormap: z.enum(COLOUR_MAPS).default("viridis").describe("blue-red is centred on 0 unless min or max is given"),
  outlines: z.boolean().default(false).describe("draw the edge of each refined level"),
});

export type PictureOptions = z.input<typeof pictureOptions>;

export type Mark = Pick<Halo, "center" | "volume">;

/** More rings than this would hide the field. */
const MOST_RINGS = 200;

const short = (value: number): number => Number(value.toPrecision(4));

export function checkRange({ scale, min, max }: PictureOptions): void {
  if (min !== undefined && max !== undefined && min >= max)
    throw new InputError(`the colour bar's min, ${min}, must be below its max, ${max}`);
  if (scale === "log" && Math.min(min ?? 1, max ?? 1) <= 0)
    throw new InputError("on a log scale, the colour bar's min and max must be above 0");
}

/** Of the finite values. Where there are none, each is NaN. */
export function extremesOf(values: Float64Array): { least: number; leastPositive: number; greatest: number } {
  let least = Infinity;
  let leastPositive = Infinity;
  let greatest = -Infinity;
  for (let n = 0; n < values.length; n++) {
    const value = values[n];
    if (value * 0 !== 0) continue;
    if (value < least) least = value;
    if (value > greatest) greatest = value;
    if (value > 0 && value < leastPositive) leastPositive = value;
  }
  const found = (value: number): number => (Number.isFinite(value) ? value : Number.NaN);
  return { least: found(least), leastPositive: found(leastPositive), greatest: found(greatest) };
}

export function colourBarOf({ values }: Plane, options: PictureOptions): { log: boolean; range: [number, number] } {
  const { scale, min, max, colormap } = options;
  const { least, leastPositive, greatest } = extremesOf(values);
  const suitsLog = (min === undefined ? least >= 0 : min > 0) && (max ?? greatest) > 10 * (min ?? leastPositive);
  const log = scale === undefined ? suitsLog && colormap !== "blue-red" : scale === "log";
  const size = Math.max(-least, greatest);
  if (colormap === "blue-red" && !log && min === undefined && max === undefined) return { log, range: [-size, size] };
  const low = min ?? Math.min(log ? leastPositive : least, max ?? Infinity);
  return { log, range: [low, max ?? Math.max(greatest, low)] };
}

/** A PNG file with axes and a colour bar. `halos` are ringed if they meet the plane, the first 200 of them. */
export function drawPlane(
  plane: Plane,
  snapshot: Snapshot,
  { halos = [], ...options }: PictureOptions & { readonly halos?: readonly Mark[] } = {},
): Uint8Array {
  const checked = checkOptions(pictureOptions, options);
  checkRange(checked);
  const { width, height, values, window } = plane;
  const [x, y] = axesAcross(AXIS_NAMES.indexOf(plane.axis)).map((axis, n) => ({
    label: withUnit(axisOf(snapshot.attributes, axis).name, axisOf(snapshot.attributes, axis).unit),
    range: [window[2 * n], window[2 * n + 1]] as const,
  }));
  const what = plane.method === "slice" ? plane.field : `${plane.method} of ${plane.field}`;
  const weighting = plane.weight === undefined ? "" : ` weighted by ${plane.weight}`;
  return imagePng({
    title: titleOf(plane, snapshot),
    x,
    y,
    colour: { label: withUnit(what + weighting, plane.unit), ...colourBarOf(plane, checked) },
    colourMap: checked.colormap,
    width,
    height,
    values,
    aspect: (window[1] - window[0]) / (window[3] - window[2]),
    outlines: checked.outlines ? plane.outlines() : [],
    rings: isRectilinear(snapshot.attributes) ? ringsOf(halos, plane, snapshot) : [],
  });
}

function titleOf({ method, axis, depth }: Plane, { step, time, redshift, attributes }: Snapshot): string {
  const [from, to] = depth.map(short);
  const { name, unit } = axisOf(attributes, AXIS_NAMES.indexOf(axis));
  const place = method === "slice" ? `Slice at ${name} = ${from}` : `Along ${name} from ${from} to ${to}`;
  const moment = redshift === undefined ? `time ${short(time)}` : `redshift ${Number(redshift.toFixed(2))}`;
  return `${place}${unit ? ` ${unit}` : ""}, step ${step}, ${moment}`;
}

/** Half as wide again as a sphere of the halo's volume. A halo that winds round the domain has no centre to ring. */
function ringsOf(halos: readonly Mark[], { axis: name, depth, window }: Plane, { geometry }: Snapshot): Ring[] {
  const axis = AXIS_NAMES.indexOf(name);
  const period = geometry.periodic[axis] ? geometry.lengths[axis] : 0;
  const rings = halos.flatMap(({ center, volume }) => {
    const radius = 1.5 * cbrt((3 * volume) / (4 * Math.PI));
    const [along, x, y] = [axis, ...axesAcross(axis)].map((a) => center[a] ?? Number.NaN);
    const meets = (at: number, low: number, high: number): boolean => at + radius >= low && at - radius <= high;
    const isInSlab = [-period, 0, period].some((shift) => meets(along + shift, ...depth));
    return isInSlab && meets(x, window[0], window[1]) && meets(y, window[2], window[3]) ? { x, y, radius } : [];
  });
  return rings.slice(0, MOST_RINGS);
}
