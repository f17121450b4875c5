/** Maps the values of an axis onto 0 to 1. uPlot is given only those, since it draws nothing of a range such as 1e-30. */
export class Scale {
  readonly ticks: readonly number[];
  readonly #isLog: boolean;
  readonly #start: number;
  readonly #span: number;

  constructor([low, high]: readonly number[], isLog = false) {
    this.#isLog = isLog;
    this.#start = this.#transformed(low);
    this.#span = this.#transformed(high) - this.#start;
    this.ticks = isLog ? logTicks(low, high) : linearTicks(low, high);
  }

  fractionOf(value: number): number {
    return (this.#transformed(value) - this.#start) / this.#span;
  }

  valueAt(fraction: number): number {
    const transformed = this.#start + fraction * this.#span;
    return this.#isLog ? Math.exp(transformed) : transformed;
  }

  #transformed(value: number): number {
    return this.#isLog ? Math.log(value) : value;
  }
}

export interface Scales {
  readonly x: Scale;
  readonly y: Scale;
}

/** Up to seven multiples of 1, 2 or 5 times a power of ten, whatever the unit. */
function linearTicks(min: number, max: number): number[] {
  const least = (max - min) / 6;
  if (!(least > 0 && least < Infinity)) return [];
  const exponent = Math.floor(Math.log10(least));
  const digit = [1, 2, 5].find((candidate) => Number(`${candidate}e${exponent}`) >= least) ?? 10;
  const first = Math.floor(min / Number(`${digit}e${exponent}`));
  const slack = 1e-6 * least;
  return Array.from({ length: 9 }, (_, n) => Number(`${digit * (first + n)}e${exponent}`)).filter(
    (value) => value >= min - slack && value <= max + slack,
  );
}

/** Powers of ten: every few if they are many, and with 2 and 5 times them if they are few. */
function logTicks(min: number, max: number): number[] {
  const first = Math.floor(Math.log10(min));
  const decades = Math.log10(max) - Math.log10(min);
  if (!(decades > 0 && decades < Infinity)) return [];
  const digits = decades < 0.8 ? [1, 1.5, 2, 3, 4, 5, 7] : decades < 2.1 ? [1, 2, 5] : [1];
  const ticks = Array.from({ length: Math.ceil(decades) + 2 }, (_, n) => first + n)
    .filter((exponent) => exponent % Math.ceil(decades / 7) === 0)
    .flatMap((exponent) => digits.map((digit) => Number(`${digit}e${exponent}`)))
    .filter((value) => value >= min && value <= max);
  return ticks.length > 1 ? ticks : linearTicks(min, max);
}
