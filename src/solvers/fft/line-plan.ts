/** The memory of `lines.as.ts`: its plans, tables and scratch lines. Addresses are in bytes. */
import { cosPi, sinPi, WasmArena } from "../../kernel/index.ts";

export interface LineKernels {
  transform(plan: number, line: number, step: number, im: number): void;
  regroup(pair: number, step: number, n: number): void;
  realToModes(...args: [...RealLine, a: number, b: number, offset: number]): void;
  halvesToModes(n: number, twiddles: number, first: number, second: number, a: number, b: number): void;
  modesToReal(...args: [...RealLine, a: number, b: number]): void;
  subtract(from: number, to: number, n: number, offset: number): void;
}

/** What the kernels need to transform real lines of one length. */
export type RealLine = readonly [plan: number, n: number, twiddles: number, line: number];

type Complex = readonly [re: number, im: number];

/** A pass of radix r costs r operations a point. Beyond this, Bluestein's two longer transforms are quicker. */
const LARGEST_RADIX = 61;

/** An element of a scratch line is the real parts of two lanes, then their imaginary parts. */
const ELEMENT_DOUBLES = 4;

/** exp(-2 pi i k / n), from the least angle, whose rounding error is least. */
function root(k: number, n: number): Complex {
  const halfTurns = (2 * (k - n * Math.round(k / n))) / n;
  return [cosPi(halfTurns), 0 - sinPi(halfTurns)];
}

/** The table of `root(first + step k, n)`. */
function rootTable(length: number, first: number, step: number, n: number): Float64Array {
  const table = new Float64Array(2 * length);
  for (let k = 0; k < length; k++) table.set(root(first + step * k, n), 2 * k);
  return table;
}

/** Odd primes, then fours, then at most one two. */
function radicesOf(n: number): number[] {
  const radices: number[] = [];
  let twos = 0;
  let rest = n;
  for (; rest % 2 === 0; rest /= 2) twos++;
  for (let factor = 3; rest > 1; factor += 2) {
    for (; rest % factor === 0; rest /= factor) radices.push(factor);
  }
  return [...radices, ...Array(twos >> 1).fill(4), ...Array(twos & 1).fill(2)];
}

/** The least power of two, or three times one, that is at least n. */
function smoothLength(n: number): number {
  let length = 4;
  while (length < n) length *= 2;
  return 0.75 * length >= n ? 0.75 * length : length;
}

/** Lays out one instance's memory. A plan depends on nothing but its length, so equal lines give equal bits. */
export class LinePlanner extends WasmArena<LineKernels> {
  readonly #plans = new Map<number, number>();

  constructor() {
    super(new URL("lines.wasm", import.meta.url));
  }

  complexLine(n: number): number {
    const plan = this.#plans.get(n) ?? this.#plan(n);
    this.#plans.set(n, plan);
    return plan;
  }

  realLine(n: number): RealLine {
    const length = n % 2 === 0 ? n / 2 : n;
    const twiddles = this.place(rootTable(Math.floor(n / 4) + 1, n, 4, 4 * n));
    return [this.complexLine(length), n, twiddles, this.allocate(ELEMENT_DOUBLES * (length + 1))];
  }

  /** A plan's fields are in the order that `lines.as.ts` reads them. */
  #plan(n: number): number {
    const radices = radicesOf(n);
    if (radices.some((radix) => radix > LARGEST_RADIX)) return this.#bluesteinPlan(n);
    const roots = this.place(rootTable(n, 0, 1, n));
    return this.placeIntegers([n, roots, this.allocate(2 * ELEMENT_DOUBLES * n), 0, 0, radices.length, ...radices]);
  }

  /** The filter is the transform of the conjugate chirp, wrapped round the padded length and divided by it. */
  #bluesteinPlan(n: number): number {
    const chirp = (t: number): Complex => root((t * t) % (2 * n), 2 * n);
    const length = smoothLength(2 * n - 1);
    const paddedPlan = this.complexLine(length);
    const padded = this.allocate(ELEMENT_DOUBLES * length);
    const line = this.view(padded, ELEMENT_DOUBLES * length);
    for (let t = 1 - n; t < n; t++) {
      const [re, im] = chirp(t);
      line.set([re / length, 0, -im / length, 0], ELEMENT_DOUBLES * ((t + length) % length));
    }
    this.kernels.transform(paddedPlan, padded, 8 * ELEMENT_DOUBLES, 4 * ELEMENT_DOUBLES);
    const modes = line.slice();
    const filter = this.#table(length, (k) => [modes[ELEMENT_DOUBLES * k], modes[ELEMENT_DOUBLES * k + 2]]);
    return this.placeIntegers([n, this.#table(n, chirp), padded, paddedPlan, filter]);
  }

  #table(length: number, entry: (k: number) => Complex): number {
    const address = this.allocate(2 * length);
    const table = this.view(address, 2 * length);
    for (let k = 0; k < length; k++) table.set(entry(k), 2 * k);
    return address;
  }
}
