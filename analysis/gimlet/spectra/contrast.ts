/** What every spectrum starts from, and what every one says about itself. */
import { type Attributes, findNonFinite, type Geometry, type MultiFab } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import type { FftEngine } from "../../../src/solvers/index.ts";
import { totalOf } from "./total.ts";
import { type LengthUnits, lengthUnitsOf } from "./units.ts";
import type { Window } from "./windows.ts";

/** A field to transform: its contrast d = data / mean - 1, or if it has none, the field itself. */
export interface Contrast {
  /** For headers and messages. */
  readonly name: string;
  /** One component, on boxes that cover the domain. */
  readonly data: MultiFab;
  /** Default: the exact mean of the data. */
  readonly mean?: number;
  /**
   * Whether to divide by the mean. Default: yes, unless the field has negative values or is named as the component of a
   * vector. With a `mean`, yes.
   */
  readonly contrast?: boolean;
  /** Of the data, for the unit of the power if they are not divided by their mean. Default: unknown. */
  readonly unit?: string;
  /** The deposit that made the field, whose window a 3-D spectrum divides out. Default: none. */
  readonly window?: Window;
  /** The part of the data that no deposit made, and that the window is therefore not divided out of. */
  readonly gas?: MultiFab;
  /** The same deposit with every particle moved by half a cell up each axis. With it, a 3-D spectrum has fewer aliases. */
  readonly interlaced?: MultiFab;
}

export interface SpectrumSetting {
  readonly geometry: Geometry;
  /** A snapshot's, for the units. */
  readonly attributes?: Attributes;
  /** Default: boxcar. */
  readonly fftEngine?: FftEngine;
}

export type GridConventions = LengthUnits & {
  readonly cells: readonly number[];
  readonly lengths: readonly number[];
  readonly fftEngine: FftEngine;
};

export function gridConventions({ geometry, attributes = {}, fftEngine = "boxcar" }: SpectrumSetting): GridConventions {
  return { cells: geometry.domain.size, lengths: geometry.lengths, ...lengthUnitsOf(attributes), fftEngine };
}

/** What is transformed is (data - mean) / divisor. */
export interface Normalization {
  readonly mean: number;
  readonly dividedByMean: boolean;
  /** The mean, or 1. */
  readonly divisor: number;
}

/** Such a field may be positive at one step and not at the next, and should keep one convention through a run. */
const SIGNED_BY_NAME = /(^|_)[xyz][ _-]?(vel|mom)|(vel|velocity|mom|momentum|grav)[ _-]?[xyz]$|^phi_grav$/i;

/** A mean that is smaller than this part of the lowest value may be no more than the rounding of float32. */
const LEAST_MEAN = 1e-6;

/** Collective. Refuses a field that is not finite, and a contrast where there is no mean to divide by. */
export function normalizationOf({ name, data, mean: given, contrast }: Contrast): Normalization {
  const { total, min } = totalOf(data);
  const bad = Number.isFinite(total) ? undefined : findNonFinite(data);
  if (bad) {
    throw new InputError(
      `${name} is ${bad.value} in cell (${bad.cell.join(", ")}); a power spectrum needs finite values`,
    );
  }
  const mean = given ?? total / data.boxes.numPoints;
  const dividedByMean = contrast ?? (given !== undefined || (min >= 0 && !SIGNED_BY_NAME.test(name)));
  const divisor = dividedByMean ? mean : 1;
  const isScale = Number.isFinite(1 / divisor) && !(dividedByMean && Math.abs(mean) < -min * LEAST_MEAN);
  if (Number.isFinite(mean) && isScale) return { mean, dividedByMean, divisor };
  throw new InputError(
    `the mean of ${name} is ${mean}, so it has no contrast f / mean - 1; for the power of the field itself, give --no-contrast, or in a deck contrast = 0`,
  );
}

/** For headers: what d is. */
export const definitionOf = ({ dividedByMean }: Normalization, name = "field"): string =>
  dividedByMean ? `${name} / mean - 1` : `${name} - mean, the ${name} itself and not its contrast`;
