/** The units in which surveys publish spectra. */
import type { Attributes } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { hubbleRateOf } from "../../../src/physics/index.ts";

/** Lengths as the domain has them, in Mpc/h, or in km/s of Hubble flow. */
export const SPECTRUM_UNITS = ["length", "h", "velocity"] as const;
export type SpectrumUnits = (typeof SPECTRUM_UNITS)[number];

export type LengthUnits = {
  /** Empty if unknown. */
  readonly lengthUnit: string;
  /** The Mpc/h in a comoving Mpc. */
  readonly h?: number;
  /** The km/s across a comoving Mpc, H(z) / (1 + z). */
  readonly velocityPerLength?: number;
};

export function lengthUnitsOf({ units, cosmology, scaleFactor, darkEnergy }: Attributes): LengthUnits {
  const lengthUnit = units?.length ?? "";
  if (lengthUnit !== "Mpc" || !cosmology) return { lengthUnit };
  if (scaleFactor === undefined) return { lengthUnit, h: cosmology.h };
  return {
    lengthUnit,
    h: cosmology.h,
    velocityPerLength: scaleFactor * hubbleRateOf(cosmology, scaleFactor, darkEnergy),
  };
}

/** A length of 1 in the domain is `factor` in these units. The names are of k's unit and the power's. */
export interface Conversion {
  readonly factor: number;
  readonly k: string;
  readonly power: string;
}

/** Undefined if the facts for it are missing. */
export function conversionTo(units: SpectrumUnits, known: LengthUnits, dimensions: 1 | 3): Conversion | undefined {
  const { lengthUnit, h, velocityPerLength } = known;
  const cubed = dimensions === 3 ? "3" : "";
  if (units === "length") {
    return { factor: 1, k: lengthUnit && `1 / ${lengthUnit}`, power: lengthUnit && `${lengthUnit}${cubed}` };
  }
  if (units === "h") return h ? { factor: h, k: "h / Mpc", power: `Mpc${cubed} / h${cubed}` } : undefined;
  return velocityPerLength ? { factor: velocityPerLength, k: "s / km", power: `km${cubed} / s${cubed}` } : undefined;
}

export function requireConversion(units: SpectrumUnits, known: LengthUnits, dimensions: 1 | 3): Conversion {
  const conversion = conversionTo(units, known, dimensions);
  if (conversion) return conversion;
  const needed = units === "h" ? "a cosmology" : "a cosmology and a redshift";
  throw new InputError(`a plot in units of ${units} needs lengths in Mpc and ${needed}; choose the units "length"`);
}
