import { InputError } from "../../src/errors.ts";
import { clamp, exp10, log10, nearest } from "../../src/kernel/index.ts";

/** What a user may fix. The rest is taken from the data. */
export interface BinChoices {
  readonly bins: number;
  readonly min?: number;
  readonly max?: number;
  readonly log?: boolean;
}

/** Of the finite values. With none, or none above zero, an entry is infinite. */
export interface DataRange {
  readonly min: number;
  readonly max: number;
  readonly minPositive: number;
}

/** Positive data whose range is wider than this gets logarithmic bins. */
const WIDE_RANGE = 100;
const BUCKETS_PER_BIN = 16;

const double = new Float64Array(1);
const words = new Uint32Array(double.buffer);

/** Bins [low, high), the last one closed. Only comparison with the edges decides where a value goes. */
export class Bins {
  readonly edges: Float64Array;
  readonly log: boolean;
  readonly #origin: number;
  readonly #scale: number;
  /** For each bucket, the first bin that reaches into it. */
  readonly #firstBin: Int32Array;

  constructor(edges: Float64Array, log: boolean) {
    const count = edges.length - 1;
    this.edges = edges;
    this.log = log;
    this.#origin = this.#sortKey(edges[0]);
    const scale = (BUCKETS_PER_BIN * count) / (this.#sortKey(edges[count]) - this.#origin);
    this.#scale = Number.isFinite(scale) ? scale : 0;
    this.#firstBin = new Int32Array(BUCKETS_PER_BIN * count + 1);
    for (let bucket = 0, bin = 0; bucket < this.#firstBin.length; bucket++) {
      while (bin + 1 < count && this.#bucket(edges[bin + 1]) < bucket) bin++;
      this.#firstBin[bucket] = bin;
    }
  }

  /** The bin of a value from the first edge to the last. */
  indexOf(value: number): number {
    const { edges } = this;
    let bin = this.#firstBin[this.#bucket(value)];
    while (value >= edges[bin + 1] && bin + 2 < edges.length) bin++;
    return bin;
  }

  #bucket(value: number): number {
    return ((this.#sortKey(value) - this.#origin) * this.#scale) | 0;
  }

  /** Never falls as the value rises. Read as a whole number, a positive double's bits are a rough logarithm. */
  #sortKey(value: number): number {
    if (!this.log) return value / 2;
    double[0] = value;
    return words[1] + words[0] / 2 ** 32;
  }
}

/** Refuses choices that no data could make sense of. */
export function checkBinChoices({ bins, min, max, log }: BinChoices): void {
  for (const [name, edge] of Object.entries({ min, max })) {
    if (log && edge !== undefined && edge <= 0) {
      throw new InputError(`logarithmic bins need a positive ${name}, not ${edge}; it is a value, not its logarithm`);
    }
  }
  if (min === undefined || max === undefined) return;
  if (min >= max) throw new InputError(`a PDF's min, ${min}, must be less than its max, ${max}`);
  if (!isRising(edgesOf(min, max, bins, log ?? isWide(min, max)))) {
    throw new InputError(`there is no room for ${bins} bins from ${min} to ${max}; widen the range`);
  }
}

/** Zeros, as of cells that no particle reaches, do not prevent logarithmic bins: they fall below the range. */
export function chooseBins(choices: BinChoices, data: DataRange): Bins {
  const { bins, min, max } = choices;
  const log = choices.log ?? isWide(min ?? (data.min < 0 ? data.min : data.minPositive), max ?? data.max);
  const low = min ?? (log ? data.minPositive : data.min);
  const high = max ?? data.max;
  const edges = edgesOf(low, high, bins, log);
  if (isRising(edges)) return new Bins(edges, log);

  // The data is one value, to within rounding, or none of it lies inside the edge that was given.
  const anchor = min ?? max ?? (Number.isFinite(low) ? low : log ? 1 : 0);
  const [below, above] = rangeAbout(anchor, log);
  checkBinChoices({ bins, min: min ?? below, max: max ?? above, log });
  return new Bins(edgesOf(min ?? below, max ?? above, bins, log), log);
}

/** Half the value to either side, or a factor of two. Next to zero there is no room for that. */
function rangeAbout(value: number, log: boolean): number[] {
  if (Math.abs(value) < 1e-300) return log ? [value, 1] : [-0.5, 0.5];
  const range = log ? [value / 2, value * 2] : [value - Math.abs(value) / 2, value + Math.abs(value) / 2];
  return range.map((edge) => clamp(edge, -Number.MAX_VALUE, Number.MAX_VALUE));
}

const isWide = (low: number, high: number): boolean => low > 0 && high > WIDE_RANGE * low;

const isRising = (edges: Float64Array): boolean => edges.every((edge, n) => n === 0 || edge > edges[n - 1]);

/** log10, exact at powers of ten. */
function decades(value: number): number {
  const whole = nearest(log10(value));
  return exp10(whole) === value ? whole : log10(value);
}

/** The outer edges are exactly `low` and `high`. Halving keeps their difference finite, and changes no other bit. */
function edgesOf(low: number, high: number, bins: number, log: boolean): Float64Array {
  const [from, to] = log ? [decades(low), decades(high)] : [low / 2, high / 2];
  const inner = (n: number): number =>
    log ? exp10(from + (n * (to - from)) / bins) : 2 * (from + n * ((to - from) / bins));
  return Float64Array.from({ length: bins + 1 }, (_, n) => (n === 0 ? low : n === bins ? high : inner(n)));
}
