import { type Column, multiplyUnits, type Table } from "../../../src/io/index.ts";
import type { Spectrum } from "./estimator.ts";
import type { LineSpectrum } from "./line-spectrum.ts";
import { type Conversion, conversionTo, requireConversion } from "./units.ts";

export type AnySpectrum = Spectrum | LineSpectrum;

export const dimensionsOf = (spectrum: AnySpectrum): 1 | 3 => ("modes" in spectrum ? 3 : 1);

/** By the number of axes that waves run along: the modes in a unit of ln k and of volume, and the product with P. */
const PER_LOG_K = [
  { formula: "k P / pi", modes: (k: number): number => k / Math.PI },
  { formula: "k^2 P / (2 pi)", modes: (k: number): number => (k * k) / (2 * Math.PI) },
  { formula: "k^3 P / (2 pi^2)", modes: (k: number): number => (k * k * k) / (2 * Math.PI * Math.PI) },
];

/** The lengths of the axes that are one cell long. They are in the volume of a 3-D spectrum, but have no waves. */
function thinLengths(spectrum: AnySpectrum): number[] {
  const { cells, lengths } = spectrum.conventions;
  return dimensionsOf(spectrum) === 1 ? [] : lengths.filter((_, axis) => cells[axis] === 1).slice(0, 2);
}

export function dimensionlessFormula(spectrum: AnySpectrum): string {
  const thin = thinLengths(spectrum).length;
  const { formula } = PER_LOG_K[dimensionsOf(spectrum) - thin - 1];
  return thin === 0 ? formula : `${formula} / ${thin === 1 ? "thickness" : "cross-section"}`;
}

/** The variance per unit of ln k. */
export function dimensionlessPower(spectrum: AnySpectrum): number[] {
  const thin = thinLengths(spectrum);
  const { modes } = PER_LOG_K[dimensionsOf(spectrum) - thin.length - 1];
  const across = thin.reduce((product, length) => product * length, 1);
  return spectrum.power.map((power, n) => (modes(spectrum.k[n]) * power) / across);
}

/** `unit` is that of the power of a contrast. */
export const powerUnitOf = ({ conventions: { varianceUnit } }: AnySpectrum, unit: string): string =>
  varianceUnit === undefined ? unit : multiplyUnits([varianceUnit, 1], [unit, 1]);

export function converted(spectrum: AnySpectrum, { factor }: Conversion): { k: number[]; power: number[] } {
  const volume = dimensionsOf(spectrum) === 1 ? factor : factor * factor * factor;
  return { k: spectrum.k.map((k) => k / factor), power: spectrum.power.map((power) => power * volume) };
}

/** A 1-D or 3-D spectrum, in all the units that its cosmology and redshift allow. */
export function spectrumTable(spectrum: AnySpectrum): Table {
  const dimensions = dimensionsOf(spectrum);
  const lengths = requireConversion("length", spectrum.conventions, dimensions);
  const units = { ...lengths, power: powerUnitOf(spectrum, lengths.power) };
  const columns: Record<string, Column> =
    "modes" in spectrum
      ? binColumns(spectrum, units)
      : {
          k: { values: spectrum.k, unit: units.k, description: "wavenumber along the line" },
          power: { values: spectrum.power, unit: units.power, description: "mean power of the lines" },
        };
  columns.dimensionless = {
    values: dimensionlessPower(spectrum),
    unit: spectrum.conventions.varianceUnit,
    description: dimensionlessFormula(spectrum),
  };
  for (const name of ["h", "velocity"] as const) {
    const conversion = conversionTo(name, spectrum.conventions, dimensions);
    if (!conversion) continue;
    for (const quantity of ["k", "power"] as const) {
      const unit = quantity === "k" ? conversion.k : powerUnitOf(spectrum, conversion.power);
      columns[`${quantity}_${name}`] = {
        values: converted(spectrum, conversion)[quantity],
        // astropy would read h as hours.
        unit: name === "h" ? "" : unit,
        description: `${quantity} in ${unit || `${conversion.power} times the fields' units`}`,
      };
    }
  }
  return { columns, meta: spectrum.conventions };
}

function binColumns(spectrum: Spectrum, units: Conversion): Record<string, Column> {
  const { kLow, kHigh, k, kWeighted, mu, power, quadrupole, hexadecapole, shotNoise, auto, modes, complete } = spectrum;
  // Beside a cross spectrum of fields that keep their units, each one's own power has another.
  const autoUnit = spectrum.conventions.varianceUnit === undefined ? units.power : "";
  return {
    k_low: { values: kLow, unit: units.k, description: "inner edge of the shell, included" },
    k_high: { values: kHigh, unit: units.k, description: "outer edge of the shell, excluded" },
    ...(mu && {
      mu_low: { values: mu.low, description: "lower edge in mu = |k along muAxis| / |k|, included" },
      mu_high: { values: mu.high, description: "upper edge, excluded unless it is 1" },
      mu: { values: mu.mean, description: "mean mu of the bin's modes" },
    }),
    k: { values: k, unit: units.k, description: "mean |k| of the bin's modes" },
    power: { values: power, unit: units.power, description: "mean power of the bin's modes" },
    ...(quadrupole && { quadrupole: { values: quadrupole, unit: units.power, description: "5 mean(P L_2(mu))" } }),
    ...(hexadecapole && {
      hexadecapole: { values: hexadecapole, unit: units.power, description: "9 mean(P L_4(mu))" },
    }),
    modes: { values: modes, integer: true, description: "number of modes, counting k and -k" },
    complete: { values: complete, description: "whether the shell ends at or below kNyquist" },
    ...(kWeighted && {
      k_weighted: { values: kWeighted, unit: units.k, description: "mean |k| weighted by power, shot noise included" },
    }),
    ...(auto && {
      auto_field: { values: auto.field, unit: autoUnit, description: "power of the field alone" },
      auto_cross: { values: auto.cross, unit: autoUnit, description: "power of the cross field alone" },
      correlation: {
        values: power.map((cross, n) => cross / Math.sqrt(auto.field[n]) / Math.sqrt(auto.cross[n])),
        description: "power / sqrt(auto_field auto_cross)",
      },
    }),
    ...(shotNoise && {
      shot_noise: { values: shotNoise, unit: units.power, description: "what was subtracted from the power" },
    }),
  };
}
