import { multiplyUnits } from "../../../src/io/index.ts";
import { withScratchArenas } from "../../../src/kernel/index.ts";
import { transformLines } from "../../../src/solvers/index.ts";
import {
  type Contrast,
  definitionOf,
  type GridConventions,
  gridConventions,
  normalizationOf,
  type SpectrumSetting,
} from "./contrast.ts";
import { RowSums, Rows } from "./rows.ts";

export type LineSpectrumConventions = GridConventions & {
  readonly field: string;
  readonly mean: number;
  readonly dividedByMean: boolean;
  /** If it is not divided by its mean, the unit of d^2; empty if that is unknown. */
  readonly varianceUnit?: string;
  readonly axis: string;
  /** How many are averaged. */
  readonly lines: number;
} & Readonly<Record<"contrast" | "power" | "k", string>>;

/** Each array has an entry for each of 1 to n / 2 waves along a line. */
export interface LineSpectrum {
  readonly conventions: LineSpectrumConventions;
  readonly k: number[];
  readonly power: number[];
}

/** Collective. The 1-D power along an axis (0 to 2), averaged over all lines of cells, on every rank. */
export function lineSpectrum(setting: SpectrumSetting, field: Omit<Contrast, "window">, axis: number): LineSpectrum {
  if (![0, 1, 2].includes(axis)) throw new RangeError(`an axis is 0, 1 or 2, not ${axis}`);
  return withScratchArenas(() => measure(setting, field, axis));
}

function measure(setting: SpectrumSetting, field: Contrast, axis: number): LineSpectrum {
  const { domain, lengths } = setting.geometry;
  const n = domain.size[axis];
  const normalization = normalizationOf(field);
  const { mean, dividedByMean, divisor } = normalization;
  const scale = 1 / divisor / n;
  const count = (n >> 1) + 1;
  const rows = new Rows(count);
  const sums = new RowSums(rows, count);
  // With no y or z, a mode's radius is its number, and so is its bin.
  const numbers = rows.newRow(Array.from({ length: count }, (_, m) => m));
  rows.kernels.locate(numbers, 0, 0, 0, numbers, rows.bins, count);
  transformLines(field.data, { domain, axis, offset: mean, engine: setting.fftEngine }, ({ lines, parts, stride }) => {
    const modes = { parts, stride, scale };
    rows.load(modes, modes, count, lines);
    for (let line = 0; line < lines; line++) {
      rows.setProducts(line, line, count);
      sums.add(count);
    }
  });
  const totals = field.data.comm.sumEach(sums.sums().slice(1));
  const lines = domain.numPoints / n;
  return {
    conventions: {
      field: field.name,
      mean,
      dividedByMean,
      ...(!dividedByMean && { varianceUnit: multiplyUnits([field.unit ?? "", 2]) }),
      axis: "xyz"[axis],
      lines,
      ...gridConventions(setting),
      contrast: `d = ${definitionOf(normalization)}, taken as periodic, with one mean for all lines`,
      power: "L |mean over a line of d exp(-i k x)|^2 for a length L, averaged over lines; not doubled for -k",
      k: "2 pi / wavelength, in the domain's unit of length with no factor of h",
    },
    k: totals.map((_, row) => (2 * Math.PI * (row + 1)) / lengths[axis]),
    power: totals.map((sum) => lengths[axis] * (sum / lines)),
  };
}
