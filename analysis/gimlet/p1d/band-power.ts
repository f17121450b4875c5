/** The 1-D power in bins of k, over the skewers of several axes, and its scatter among bundles of them. */
import type { Box, MultiFab } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { exp, log, sinPi, withScratchArenas } from "../../../src/kernel/index.ts";
import { axesAcross, transformLines } from "../../../src/solvers/index.ts";
import { BinnedSums } from "../binned-sums.ts";
import type { CheckedP1dOptions } from "./options.ts";

/** The skewers along one axis. */
export interface SkewerGrid {
  readonly axis: number;
  /** In the unit of the power. */
  readonly length: number;
  /** In km/s. */
  readonly velocityLength: number;
  /** In each cell. */
  readonly samples: number;
  /** Of the samples. */
  readonly domain: Box;
}

/** Each array has an entry for each bin. A bin with no mode has NaN. */
export interface BandPower {
  /** The mean of the bin's modes. */
  readonly k: number[];
  readonly power: number[];
  readonly error: number[];
}

/** For one bundle of adjacent skewers, by bin: how many modes it has, and the sums of their k and their power. */
export interface Bundle {
  readonly modes: number[];
  readonly k: number[];
  readonly power: number[];
}

/** A mode with so many waves along a skewer, its bin, and the factor on its power. */
interface Mode {
  readonly waves: number;
  readonly k: number;
  readonly bin: number;
  readonly window: number;
}

/** Up to the Nyquist frequency of the cells, or else of the pixels, which the samples always reach. */
function lastMode({ axis, domain, samples, velocityLength }: SkewerGrid, { pixel }: CheckedP1dOptions): number {
  const count = domain.size[axis];
  return Math.floor(Math.min(count, pixel === undefined ? count / samples : velocityLength / pixel + 1e-3) / 2);
}

/** The user's, or else one bin around each mode of the shortest axis. */
export function edgesOf(grids: readonly SkewerGrid[], options: CheckedP1dOptions): readonly number[] {
  const shortest = grids.reduce((a, b) => (b.length < a.length ? b : a));
  const fundamental = (2 * Math.PI) / shortest.length;
  const last = lastMode(shortest, options);
  if (last === 0) throw new InputError("a skewer is under two pixels long, so it has no power");
  if ((options.resolution ?? 0) > shortest.velocityLength)
    throw new InputError(
      `a resolution of ${options.resolution} km/s is wider than a skewer, of ${Math.round(shortest.velocityLength)} km/s, and leaves no power`,
    );
  const edges = options.kEdges ?? Array.from({ length: last + 1 }, (_, n) => (n + 0.5) * fundamental);
  if (grids.some((grid) => modesOf(grid, edges, options).length > 0)) return edges;
  const [least, most] = [fundamental, last * fundamental].map((k) => Number(k.toPrecision(3)));
  throw new InputError(
    `no mode lies between the edges of k: in the units "${options.kUnits}", the skewers have k from ${least} to ${most}`,
  );
}

/** The square of a pixel's sinc(k pixel / 2), and of the spectrograph's exp(-k^2 sigma^2 / 2). k is in s/km. */
function windowAt(k: number, { pixel, resolution = 0 }: CheckedP1dOptions): number {
  const phase = pixel === undefined ? 0 : (k * pixel) / 2;
  const sinc = phase === 0 ? 1 : sinPi(phase / Math.PI) / phase;
  return sinc * sinc * exp((-k * k * resolution * resolution) / (8 * log(2)));
}

function modesOf(grid: SkewerGrid, edges: readonly number[], options: CheckedP1dOptions): Mode[] {
  return Array.from({ length: lastMode(grid, options) }, (_, n) => n + 1).flatMap((waves) => {
    const k = (2 * Math.PI * waves) / grid.length;
    const bin = edges.findIndex((edge) => edge > k) - 1;
    return bin < 0 ? [] : { waves, k, bin, window: windowAt((2 * Math.PI * waves) / grid.velocityLength, options) };
  });
}

/** Collective. The power of flux / mean - 1, for each of the rectangles into which the skewers' face is cut. */
export function bundlesOf(
  flux: MultiFab,
  mean: number,
  grid: SkewerGrid,
  edges: readonly number[],
  options: CheckedP1dOptions,
): Bundle[] {
  const { axis, domain, length } = grid;
  const [fast, slow] = axesAcross(axis);
  const [columns, rows] = [fast, slow].map((across) => Math.min(options.bundles, domain.size[across]));
  const partOf = (across: number, parts: number, index: number): number =>
    Math.floor(((index - domain.lo[across]) * parts) / domain.size[across]);
  const modes = modesOf(grid, edges, options);
  const bins = edges.length - 1;
  const sums = new BinnedSums(columns * rows * bins);
  const skewers = Array<number>(columns * rows).fill(0);
  const scale = 1 / mean / domain.size[axis];
  const transform = { domain, axis, offset: mean, engine: options.fftEngine };
  withScratchArenas(() =>
    transformLines(flux, transform, ({ lines, parts, stride, first }) => {
      for (let line = 0; line < lines; line++) {
        const bundle = partOf(fast, columns, first[0] + line) + columns * partOf(slow, rows, first[1]);
        skewers[bundle]++;
        let sum = 0;
        for (let n = 0; n < modes.length; n++) {
          const { waves, bin, window } = modes[n];
          const real = scale * parts[2 * waves + line * stride];
          const imaginary = scale * parts[2 * waves + line * stride + 1];
          sum += window * (real * real + imaginary * imaginary);
          if (n + 1 < modes.length && modes[n + 1].bin === bin) continue;
          sums.add(bundle * bins + bin, sum);
          sum = 0;
        }
      }
    }),
  );
  const totals = flux.comm.sumEach(sums.sums());
  const inBins = Array.from({ length: bins }, (_, bin) => modes.filter((mode) => mode.bin === bin));
  return flux.comm.sumEach(skewers).map((count, bundle) => ({
    modes: inBins.map((own) => count * own.length),
    k: inBins.map((own) => count * own.reduce((sum, { k }) => sum + k, 0)),
    power: inBins.map((_, bin) => length * totals[bundle * bins + bin]),
  }));
}

/**
 * The mean over all modes, and the standard error of a weighted mean of B bundles:
 * error^2 = B / (B - 1) sum of w^2 (P_bundle - P)^2, where w is a bundle's share of the modes.
 */
export function bandPower(all: readonly Bundle[]): BandPower {
  const bins = all[0].modes.map((_, bin) => {
    const bundles = all.filter(({ modes }) => modes[bin] > 0);
    const total = (term: (bundle: Bundle) => number): number => bundles.reduce((sum, one) => sum + term(one), 0);
    const count = total(({ modes }) => modes[bin]);
    const mean = total(({ power }) => power[bin]) / count;
    const squares = total(({ modes, power }) => {
      const deviation = (power[bin] - modes[bin] * mean) / count;
      return deviation * deviation;
    });
    const error = bundles.length < 2 ? Number.NaN : Math.sqrt((squares * bundles.length) / (bundles.length - 1));
    return { k: total(({ k }) => k[bin]) / count, power: mean, error };
  });
  return { k: bins.map(({ k }) => k), power: bins.map(({ power }) => power), error: bins.map(({ error }) => error) };
}
