import type { ColumnView, Moment } from "../protocol.ts";

export function bytesOf(base64: string): ArrayBuffer {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return bytes.buffer;
}

export const doubles = (base64: string): Float64Array => new Float64Array(bytesOf(base64));

export const valuesOf = ({ values }: ColumnView): Float64Array | readonly string[] =>
  typeof values === "string" ? doubles(values) : values;

export const clamp = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most);

export function short(value: number, digits = 4): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(value);
  return size === 0 || (size >= 1e-3 && size < 1e5) ? String(rounded) : rounded.toExponential().replace("+", "");
}

const MOST_DIGITS = 15;

/** The significant digits, and at least `least`, with which a value is right to a fiftieth of `gap`. */
export function digitsFor(value: number, gap: number, least: number): number {
  let digits = least;
  while (digits < MOST_DIGITS && gap > 0 && Math.abs(Number(value.toPrecision(digits)) - value) > gap / 50) digits++;
  return digits;
}

/** Rising values, each with as many digits as it takes to be true to its place among the others. */
export function tickLabels(values: readonly number[], least = 3): string[] {
  return values.map((value, n) => {
    const gap = Math.min(value - (values[n - 1] ?? -Infinity), (values[n + 1] ?? Infinity) - value);
    // What rounding has left of a zero between two ticks.
    const isZero = values[n - 1] < 0 && values[n + 1] > 0 && Math.abs(value) < 1e-9 * gap;
    return isZero ? "0" : short(value, digitsFor(value, gap, least));
  });
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** Tables spell a power as astropy does, `Mpc3`. */
export const prettyUnit = (unit: string): string =>
  unit.replace(/(?<=[a-z])[23]\b/gi, (power) => (power === "2" ? "²" : "³")).replaceAll("solMass", "M☉");

/** A number that is given as text keeps its digits. */
export const quantity = (value: number | string, unit?: string): string =>
  `${typeof value === "string" ? value : short(value)}${unit ? ` ${prettyUnit(unit)}` : ""}`;

export const withUnit = (name: string, unit?: string): string => (unit ? `${name} (${prettyUnit(unit)})` : name);

export function duration(seconds: number): string {
  if (seconds < 1) return `${short(1000 * Math.max(seconds, 0), 2)} ms`;
  return seconds < 120
    ? `${short(seconds, 3)} s`
    : seconds < 7200
      ? `${short(seconds / 60, 3)} min`
      : `${short(seconds / 3600, 3)} h`;
}

export function size(bytes: number): string {
  const power = clamp(Math.floor(Math.log2(bytes) / 10), 0, 4);
  return `${short(bytes / 1024 ** power, 3)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** The redshift is spelt out, since z is also an axis. */
export function momentText({ step, time, redshift }: Moment): string {
  if (redshift !== undefined) return `step ${step} · redshift ${short(Number(redshift.toFixed(3)), 6)}`;
  return time === undefined ? `step ${step}` : `step ${step} · time ${short(time, 5)}`;
}
