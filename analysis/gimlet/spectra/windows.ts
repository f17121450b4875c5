/** What depositing particles on a grid does to their spectrum. Each effect is a product of one factor per axis. */
import { cosPi, sinPi } from "../../../src/kernel/index.ts";

/** Nearest grid point, cloud in cell and triangular-shaped cloud. A window's place here is its order. */
export const WINDOWS = ["none", "ngp", "cic", "tsc"] as const;
export type Window = (typeof WINDOWS)[number];

/** The factor on the amplitude of a wave with m / n cycles per cell: sinc(pi m / n) to the power of the order. */
function windowAt(window: Window, cycles: number): number {
  const sinc = cycles === 0 ? 1 : sinPi(cycles) / (Math.PI * cycles);
  return [1, sinc, sinc * sinc, sinc * sinc * sinc][WINDOWS.indexOf(window)];
}

/** The factor on shot noise: the squared window, summed over all the waves that the grid takes for this one. */
function aliasedNoiseAt(window: Window, cycles: number): number {
  const square = sinPi(cycles) * sinPi(cycles);
  return [1, 1, 1 - (2 / 3) * square, 1 - square + (2 / 15) * square * square][WINDOWS.indexOf(window)];
}

/** The same sum with the sign of every other wave turned. Interlacing leaves the mean of the two products. */
function alternatingNoiseAt(window: Window, cycles: number): number {
  if (window === "none") return 1;
  const square = sinPi(cycles) * sinPi(cycles);
  return cosPi(cycles) * { ngp: 1, cic: 1 - square / 6, tsc: 1 - square / 2 + (square * square) / 120 }[window];
}

/** A factor on a mode's power, which is the product of `correctionAt` over the axes. */
export interface Correction {
  /** Divides by the windows of two fields. */
  readonly windows?: readonly [Window, Window];
  /** Multiplies by the shape that a deposit gives to white noise. */
  readonly noise?: Window;
  /** Whether the aliases in that shape alternate in sign. */
  readonly alternates?: boolean;
}

export function correctionAt({ windows, noise, alternates }: Correction, cycles: number): number {
  const deconvolution = windows ? 1 / (windowAt(windows[0], cycles) * windowAt(windows[1], cycles)) : 1;
  return noise ? (alternates ? alternatingNoiseAt : aliasedNoiseAt)(noise, cycles) * deconvolution : deconvolution;
}
