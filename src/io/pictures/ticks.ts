/** Round values along a scale. Each is made from its decimal digits, so its label has no rounding noise. */
import { log10 } from "../../kernel/index.ts";
import type { Scale } from "./scale.ts";
import { textWidth } from "./svg.ts";

export interface Tick {
  /** From 0 to 1 along the scale. */
  readonly at: number;
  /** Absent on a minor tick. */
  readonly label?: TickLabel;
}

/** Text, with an exponent to raise after it. */
export interface TickLabel {
  readonly text: string;
  readonly exponent?: string;
}

/** A tick at the very end of a scale is kept despite rounding. */
const SLACK = 1e-6;

const decimal = (digits: number, exponent: number): number => Number(`${digits}e${exponent}`);
const withMinus = (text: string): string => text.replace("-", "\u2212");
const wholeNumbers = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, n) => first + n);

export const labelWidth = ({ label }: Tick): number => (label ? textWidth(label.text + (label.exponent ?? "")) : 0);

/** At most about `room` of the ticks have labels. */
export function ticksOf(scale: Scale, room: number): Tick[] {
  const ticks = scale.log && scale.hi > 5 * scale.lo ? logTicks(scale, room) : linearTicks(scale, room);
  return ticks.filter(({ at }) => at > -SLACK && at < 1 + SLACK);
}

/** Labels at multiples of 1, 2 or 5 times a power of ten, with four or five minor steps to each. */
function linearTicks(scale: Scale, room: number): Tick[] {
  const { lo, hi } = scale;
  const least = (hi - lo) / room;
  if (!(least > 0)) return [];
  const exponent = Math.floor(log10(least)) - 1;
  const major = [10, 20, 50].find((digits) => decimal(digits, exponent) >= least) ?? 100;
  const minor = major === 20 ? 5 : major / 5;
  const step = decimal(minor, exponent);
  const places = Math.max(0, -exponent - (major === 100 ? 2 : 1));
  const plain = isPlain(Math.max(-lo, hi));
  return wholeNumbers(Math.floor(lo / step), Math.ceil(hi / step)).map((n) => {
    const value = decimal(n * minor, exponent);
    const label = plain ? { text: withMinus(value.toFixed(places)) } : scientific(value);
    return { at: scale.fraction(value), label: (n * minor) % major === 0 ? label : undefined };
  });
}

/** Labels at powers of ten: at every few if they are many, and at 2 and 5 times them too if they are few. */
function logTicks(scale: Scale, room: number): Tick[] {
  const first = log10(scale.lo);
  const last = log10(scale.hi);
  const decades = last - first;
  const stride = [1, 2, 5, 10, 20, 50, 100].find((every) => decades <= every * (room + 1)) ?? 200;
  const labelled = decades < 2 && 3 * decades <= room + 1 ? [1, 2, 5] : [1];
  const plain = first > -3 && last < 4;
  return wholeNumbers(Math.floor(first), Math.ceil(last))
    .filter((exponent) => stride <= 10 || exponent % 10 === 0)
    .flatMap((exponent) =>
      wholeNumbers(1, stride === 1 ? 9 : 1).map((digit) => {
        const value = decimal(digit, exponent);
        const label = plain ? { text: String(value) } : scientific(value);
        return {
          at: scale.fraction(value),
          label: exponent % stride === 0 && labelled.includes(digit) ? label : undefined,
        };
      }),
    );
}

const isPlain = (size: number): boolean => size >= 1e-3 && size < 1e5;

function scientific(value: number): TickLabel {
  if (value === 0 || !Number.isFinite(value)) return { text: "0" };
  const [digits, exponent] = value.toExponential().split("e");
  return { text: digits === "1" ? "10" : `${withMinus(digits)}\u00d710`, exponent: withMinus(`${Number(exponent)}`) };
}
