import { linePlot, type Series, typesetFormula, withUnit } from "../../../src/io/index.ts";
import type { Spectrum } from "./estimator.ts";
import {
  type AnySpectrum,
  converted,
  dimensionlessFormula,
  dimensionlessPower,
  dimensionsOf,
  powerUnitOf,
} from "./tables.ts";
import { type Conversion, requireConversion, type SpectrumUnits } from "./units.ts";

export interface SpectrumPlot {
  readonly title: string;
  /** All 1-D or all 3-D, and of one snapshot. */
  readonly spectra: readonly AnySpectrum[];
  /** One for each spectrum. Default: its fields, or for 1-D spectra its axis. */
  readonly labels?: readonly string[];
  /** Default: length. */
  readonly units?: SpectrumUnits;
  /** Draws k P / pi or k^3 P / (2 pi^2) in place of P. */
  readonly dimensionless?: boolean;
}

/** An SVG file. One plain 3-D spectrum also shows its shells beyond Nyquist and any negative power, as points. */
export function spectrumPlot({ title, spectra, labels, units = "length", dimensionless }: SpectrumPlot): string {
  const dimensions = dimensionsOf(spectra[0]);
  const conversion = requireConversion(units, spectra[0].conventions, dimensions);
  const series = spectra.flatMap((spectrum, n): Series[] => {
    const { k, power } = converted(spectrum, conversion);
    const y = dimensionless ? dimensionlessPower(spectrum) : power;
    if (!("modes" in spectrum)) return [{ x: k, y, label: labels?.[n] ?? `along ${spectrum.conventions.axis}` }];
    const { complete, mu, conventions } = spectrum;
    const name = labels?.[n] ?? [conventions.field, conventions.cross ?? []].flat().join(" × ");
    const part = (label: string, holds: (row: number) => boolean, sign = 1): Series => ({
      label,
      x: k.filter((_, row) => holds(row)),
      y: y.filter((_, row) => holds(row)).map((value) => sign * value),
    });
    if (mu) {
      const prefix = spectra.length > 1 ? `${name}, ` : "";
      return [...new Set(mu.low)]
        .sort((a, b) => a - b)
        .map((low) => {
          const range = [low, mu.high[mu.low.indexOf(low)]].map((edge) => Number(edge.toFixed(2))).join(" to ");
          return part(`${prefix}μ ${range}`, (row) => complete[row] && mu.low[row] === low);
        });
    }
    if (spectra.length === 1 && spectrum.quadrupole) return multipoleSeries(spectrum, conversion, dimensionless);
    if (spectra.length > 1) return [part(name, (row) => complete[row])];
    const points = [part("beyond Nyquist", (row) => !complete[row]), part("negative, as -P", (row) => y[row] < 0, -1)];
    return [
      part("complete shells", (row) => complete[row]),
      ...points.filter(({ x }) => x.length > 0).map((one): Series => ({ ...one, style: "points" })),
    ];
  });
  return linePlot({
    title,
    x: { label: withUnit("k", conversion.k), log: true },
    y: {
      label: dimensionless
        ? typesetFormula(dimensionlessFormula(spectra[0]))
        : withUnit("P(k)", powerUnitOf(spectra[0], conversion.power)),
      log: true,
    },
    series,
  });
}

/** Complete shells only. Where a multipole is negative, its size is drawn as points. */
function multipoleSeries(spectrum: Spectrum, conversion: Conversion, dimensionless: boolean | undefined): Series[] {
  const { power, quadrupole = [], hexadecapole = [], complete } = spectrum;
  const x = converted(spectrum, conversion).k;
  const lines = Object.entries({ monopole: power, quadrupole, hexadecapole }).map(([label, values]) => {
    const one = { ...spectrum, power: values };
    const y = dimensionless ? dimensionlessPower(one) : converted(one, conversion).power;
    return { label, x: x.filter((_, row) => complete[row]), y: y.filter((_, row) => complete[row]) };
  });
  const negated = lines
    .filter(({ y }) => y.some((value) => value < 0))
    .map(
      ({ label, x, y }): Series => ({ label: `negative ${label}`, x, y: y.map((value) => -value), style: "points" }),
    );
  return [...lines, ...negated];
}
