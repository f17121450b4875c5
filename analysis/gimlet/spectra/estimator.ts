import type { Communicator } from "../../../src/comm/index.ts";
import { multiplyUnits, type UnitPower } from "../../../src/io/index.ts";
import {
  type Contrast,
  definitionOf,
  type GridConventions,
  gridConventions,
  type Normalization,
  type SpectrumSetting,
} from "./contrast.ts";
import { PowerSums, sumOverModes } from "./shell-sums.ts";
import { type MuBins, type ShellKind, Shells } from "./shells.ts";
import type { Window } from "./windows.ts";

/** One 3-D spectrum to measure. */
export interface SpectrumRequest {
  readonly field: Contrast;
  /** A second field, for the cross spectrum. */
  readonly cross?: Contrast;
  /** Default: centred. */
  readonly shells?: ShellKind;
  /** For P(k, mu). */
  readonly mu?: MuBins;
  /** The axis about which to take the quadrupole and the hexadecapole. Not with `mu`. */
  readonly multipoles?: number;
  /** The white noise to subtract, V / N for N equal particles. It is shaped as the field's window aliases it. */
  readonly shotNoise?: number;
}

export type SpectrumConventions = GridConventions & {
  readonly field: string;
  readonly mean: number;
  /** True for the spectrum of the contrast, and false for that of the field itself. */
  readonly dividedByMean: boolean;
  readonly window: Window;
  readonly cross?: string;
  readonly crossMean?: number;
  readonly crossDividedByMean?: boolean;
  readonly crossWindow?: Window;
  /** If a field is not divided by its mean, the unit of d^2 or of d d'; empty if that is unknown. */
  readonly varianceUnit?: string;
  /** Of the snapshot, if the fields were named in one. */
  readonly level?: number;
  /** How many finer levels cover only part of the domain, if any do. */
  readonly finerLevelsLeftOut?: number;
  /** Of a snapshot's particles or, with bins of mu, of its field: real or redshift space. */
  readonly space?: string;
  readonly interlaced?: boolean;
  readonly multipoles?: string;
  readonly shotNoise: number;
  readonly shells: ShellKind;
  readonly muAxis?: string;
  readonly muBins?: number;
  /** 2 pi over the longest side, and the lowest Nyquist wavenumber, of the axes that are over one cell long. */
  readonly kFundamental: number;
  readonly kNyquist: number;
} & Readonly<Record<"contrast" | "power" | "k" | "modes" | "corrections", string>>;

/** Each array has an entry for each bin that holds a mode, in order of shell and then of mu. */
export interface Spectrum {
  readonly conventions: SpectrumConventions;
  readonly kLow: number[];
  readonly kHigh: number[];
  readonly k: number[];
  readonly power: number[];
  readonly modes: number[];
  /** Whether the shell ends at or below `kNyquist`, and so has modes in all directions. */
  readonly complete: boolean[];
  /** With Gimlet's shells, its power-weighted mean of |k|. */
  readonly kWeighted?: number[];
  /** What was subtracted from the power, if anything. */
  readonly shotNoise?: number[];
  /** From `powerSpectrum` with a cross field: the power of each of the two alone. */
  readonly auto?: { readonly field: number[]; readonly cross: number[] };
  /** With multipoles: (2 l + 1) times the mean of P L_l(mu), for l = 2 and 4. `power` is the monopole. */
  readonly quadrupole?: number[];
  readonly hexadecapole?: number[];
  /** With bins of mu: their edges, and the mean over their modes. */
  readonly mu?: { readonly low: number[]; readonly high: number[]; readonly mean: number[] };
}

/** Gathers the sums for one request, and makes its spectrum from them. */
export class Estimator {
  readonly request: SpectrumRequest;
  /** The same twice, unless it is a cross spectrum. */
  readonly fields: readonly [Contrast, Contrast];
  readonly sums: PowerSums;
  readonly #setting: SpectrumSetting;
  readonly #shells: Shells;
  readonly #windows: readonly [Window, Window];

  constructor(setting: SpectrumSetting, request: SpectrumRequest) {
    const { field, cross = field, shells = "centred", multipoles } = request;
    if (multipoles !== undefined && request.mu) throw new RangeError("ask for multipoles or for bins of mu, not both");
    const mu = multipoles === undefined ? request.mu : { axis: multipoles, bins: 1 };
    if (mu && !([0, 1, 2].includes(mu.axis) && Number.isInteger(mu.bins) && mu.bins > 0)) {
      throw new RangeError(`mu needs an axis from 0 to 2 and a whole number of bins, not ${mu.axis} and ${mu.bins}`);
    }
    this.request = request;
    this.fields = [field, cross];
    this.#setting = setting;
    this.#shells = new Shells(setting.geometry, shells, mu);
    this.#windows = [field.window ?? "none", cross.window ?? "none"];
    this.sums = new PowerSums(this.#shells, { windows: this.#windows }, multipoles !== undefined);
  }

  /** Collective. Estimators of one grid pass the same `tallies`, so as to count each kind of bin's modes once. */
  spectrum(
    comm: Communicator,
    normalizations: ReadonlyMap<Contrast, Normalization>,
    tallies: Map<string, number[][]>,
  ): Spectrum {
    const { mu, shotNoise } = this.request;
    const { lengths } = this.#setting.geometry;
    const shells = this.#shells;
    const { edges, muBins, fundamental } = shells;
    const { powers, moments, muPowers } = this.sums.totals(comm);
    const key = `${shells.kind} ${shells.muAxis} ${muBins}`;
    const tally = tallies.get(key) ?? sumOverModes(comm, shells, {}, mu ? ["one", "radius", "mu"] : ["one", "radius"]);
    tallies.set(key, tally);
    const [modes, radii, mus] = tally;
    const [noise, ...muNoise] = shotNoise ? this.#noiseSums(comm) : [];

    const reported = [...modes.keys()].slice(muBins, -muBins).filter((bin) => modes[bin] > 0);
    const each = <Value>(value: (bin: number, shell: number) => Value): Value[] =>
      reported.map((bin) => value(bin, Math.floor(bin / muBins)));
    const volume = lengths[0] * lengths[1] * lengths[2];
    const subtracted = (bin: number): number => (shotNoise ? shotNoise * (noise[bin] / modes[bin]) : 0);
    /** The mean of P mu^2 or, for 1, of P mu^4. */
    const muMean = (n: number, bin: number): number =>
      (volume * muPowers[n][bin] - (shotNoise ? shotNoise * muNoise[n][bin] : 0)) / modes[bin];
    const power = (bin: number): number => volume * (powers[bin] / modes[bin]) - subtracted(bin);
    return {
      conventions: this.#conventions(normalizations),
      kLow: each((_, shell) => fundamental * edges[shell]),
      kHigh: each((_, shell) => fundamental * edges[shell + 1]),
      k: each((bin) => fundamental * (radii[bin] / modes[bin])),
      power: each(power),
      modes: each((bin) => modes[bin]),
      complete: each((_, shell) => edges[shell + 1] <= shells.nyquist),
      ...(moments && { kWeighted: each((bin) => fundamental * (moments[bin] / powers[bin])) }),
      ...(noise && { shotNoise: each(subtracted) }),
      ...(muPowers.length > 0 && {
        quadrupole: each((bin) => (5 / 2) * (3 * muMean(0, bin) - power(bin))),
        hexadecapole: each((bin) => (9 / 8) * (35 * muMean(1, bin) - 30 * muMean(0, bin) + 3 * power(bin))),
      }),
      ...(mu && {
        mu: {
          low: each((bin) => (bin % muBins) / muBins),
          high: each((bin) => ((bin % muBins) + 1) / muBins),
          mean: each((bin) => mus[bin] / modes[bin]),
        },
      }),
    };
  }

  /** Collective. By bin, the sum of the shape of white noise, and for multipoles of that times mu^2 and mu^4. */
  #noiseSums(comm: Communicator): number[][] {
    const { field, multipoles } = this.request;
    const shape = { windows: this.#windows, noise: this.#windows[0] };
    const quantities = multipoles === undefined ? (["one"] as const) : (["one", "mu2", "mu4"] as const);
    const sums = sumOverModes(comm, this.#shells, shape, quantities);
    if (!field.interlaced) return sums;
    const alternating = sumOverModes(comm, this.#shells, { ...shape, alternates: true }, quantities);
    return sums.map((bins, n) => bins.map((sum, bin) => (sum + alternating[n][bin]) / 2));
  }

  /** The words let the numbers be read without the manual. */
  #conventions(normalizations: ReadonlyMap<Contrast, Normalization>): SpectrumConventions {
    const { field, cross, shells = "centred", mu, multipoles, shotNoise = 0 } = this.request;
    const { fundamental, nyquist } = this.#shells;
    const [first, second] = this.fields.map((one) => normalizations.get(one) as Normalization);
    const undivided = this.fields.filter((one) => !normalizations.get(one)?.dividedByMean);
    const differs = first.dividedByMean !== second.dividedByMean;
    const windowed = this.#windows.some((window) => window !== "none");
    const isInterlaced = this.fields.some(({ interlaced }) => interlaced);
    const product = cross ? "Re(D conj D')" : "|D|^2";
    const reach = shells === "gimlet" ? "stop at or below kNyquist" : "run into the corners";
    const corrections = [
      windowed
        ? "each D is divided by the product over axes of sinc(pi m / n)^p, with p = 1 for ngp, 2 for cic and 3 for tsc"
        : "no window is divided out",
      ...(this.fields.some(({ gas, window = "none" }) => gas && window !== "none")
        ? ["the gas's part of D is not"]
        : []),
      ...(isInterlaced ? ["D is the mean of two deposits, half a cell apart on every axis"] : []),
      shotNoise ? "shotNoise, as the window aliases it, is subtracted" : "no shot noise is subtracted",
    ];
    return {
      field: field.name,
      mean: first.mean,
      dividedByMean: first.dividedByMean,
      window: field.window ?? "none",
      ...(cross && {
        cross: cross.name,
        crossMean: second.mean,
        crossDividedByMean: second.dividedByMean,
        crossWindow: cross.window ?? "none",
      }),
      ...(undivided.length > 0 && {
        varianceUnit: multiplyUnits(...undivided.map(({ unit = "" }): UnitPower => [unit, 1])),
      }),
      ...(isInterlaced && { interlaced: true }),
      shotNoise,
      shells,
      ...(multipoles !== undefined && {
        muAxis: "xyz"[multipoles],
        multipoles: "(2 l + 1) times the plain mean over a bin of P L_l(mu), with mu = k along muAxis / |k|",
      }),
      ...(mu && { muAxis: "xyz"[mu.axis], muBins: mu.bins }),
      ...gridConventions(this.#setting),
      kFundamental: fundamental,
      kNyquist: fundamental * nyquist,
      contrast: `d = ${definitionOf(first)}${differs ? `; d' = ${definitionOf(second, "cross field")}` : ""}, taken as periodic`,
      power: `V ${product}, where D is the mean over cells of d exp(-i k.x) in a volume V; the plain mean over a bin`,
      k: "2 pi / wavelength, in the domain's unit of length with no factor of h; the plain mean over a bin",
      modes: `k and -k both count, and k = 0 does not; shells ${reach}, and empty bins are left out`,
      corrections: corrections.join("; "),
    };
  }
}
