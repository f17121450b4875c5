import { exp10, log10 } from "../../kernel/index.ts";

export interface Axis {
  readonly label: string;
  readonly log?: boolean;
}

/** Below this span, relative to the values, data counts as constant: ticks could not tell its ends apart. */
const LEAST_SPAN = 1e-9;
const TINY = 1e-300;
const HUGE = 1e300;

const bounded = (value: number, least: number): number => Math.min(Math.max(value, least), HUGE);

const drawable = (value: number, log: boolean): boolean => Number.isFinite(value) && (!log || value > 0);

/** Maps an axis's values onto 0 to 1. Whatever it is given, its ends are finite and apart. */
export class Scale {
  readonly label: string;
  readonly log: boolean;
  readonly lo: number;
  readonly hi: number;
  readonly #start: number;
  readonly #span: number;

  /** Spans the values that can be drawn, with a margin at each end that is a fraction of that span. */
  constructor({ label, log = false }: Axis, lists: readonly ArrayLike<number>[], margin = 0) {
    this.label = label;
    this.log = log;
    const [least, greatest] = extentOf(lists, log);
    const [start, end] = separated(this.#transformed(least), this.#transformed(greatest), log);
    this.#start = start - margin * (end - start);
    this.#span = (1 + 2 * margin) * (end - start);
    [this.lo, this.hi] = [this.#start, this.#start + this.#span].map((at) => (log ? bounded(exp10(at), TINY) : at));
  }

  /** 0 at `lo` and 1 at `hi`. NaN for a value that cannot be drawn. */
  fraction(value: number): number {
    return drawable(value, this.log) ? (this.#transformed(value) - this.#start) / this.#span : Number.NaN;
  }

  #transformed(value: number): number {
    return this.log ? log10(bounded(value, TINY)) : bounded(value, -HUGE);
  }
}

function extentOf(lists: readonly ArrayLike<number>[], log: boolean): [number, number] {
  let least = Infinity;
  let greatest = -Infinity;
  for (const values of lists) {
    for (let n = 0; n < values.length; n++) {
      if (!drawable(values[n], log)) continue;
      least = Math.min(least, values[n]);
      greatest = Math.max(greatest, values[n]);
    }
  }
  return least <= greatest ? [least, greatest] : log ? [1, 10] : [0, 1];
}

/** Constant data goes in the middle of a decade, or of a range as wide as its value. */
function separated(start: number, end: number, log: boolean): [number, number] {
  const size = log ? 1 : Math.max(Math.abs(start), Math.abs(end));
  if (end - start > Math.max(LEAST_SPAN * size, TINY)) return [start, end];
  const half = size > TINY ? size / 2 : 1;
  return [start - half, end + half];
}
