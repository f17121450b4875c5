/** The table and the picture of one step, and the table of a whole run. */
import { join } from "node:path";
import { formatTable, linePlot, readTable, stackTables, type Table, withUnit } from "../../../src/io/index.ts";
import type { Analysis } from "../../../src/task/index.ts";
import type { ForestModel, P1d } from "./p1d.ts";

/** The version of the columns of `p1d.ecsv`, which the run's table is made from. */
export const P1D_FORMAT = 1;

/** A row for each bin of each model. */
export function p1dTable({ conventions, simulated, kEdges, models }: P1d): Table {
  const bins = kEdges.slice(1).map((_, bin) => bin);
  const each = (value: (model: ForestModel, bin: number, number: number) => number): number[] =>
    models.flatMap((model, number) => bins.map((bin) => value(model, bin, number)));
  // astropy would read h as hours.
  const measured = (description: string, unit: string) =>
    /\bh\b/.test(unit) ? { description: `${description}, in ${unit}` } : { description, unit };
  const { kUnit, powerUnit } = conventions;
  return {
    columns: {
      redshift: each(() => conventions.redshift as number),
      model: { values: each((_model, _bin, number) => number), integer: true, description: "which rescaling" },
      mean_flux: { values: each(({ meanFlux }) => meanFlux), description: "mean of exp(-scale * tau)" },
      tau_eff: { values: each(({ tauEff }) => tauEff), description: "-ln(mean_flux)" },
      scale: { values: each(({ scale }) => scale), description: "factor on the optical depth" },
      T0: { values: each(({ T0 }) => T0), unit: "K", description: "temperature at the mean density" },
      gamma: { values: each(({ gamma }) => gamma), description: "1 + d ln T / d ln density" },
      simulated_T0: { values: each(() => simulated.T0), unit: "K", description: "before any rescaling" },
      simulated_gamma: { values: each(() => simulated.gamma), description: "before any rescaling" },
      k_low: { values: each((_, bin) => kEdges[bin]), ...measured("lower edge, included", kUnit) },
      k_high: { values: each((_, bin) => kEdges[bin + 1]), ...measured("upper edge, excluded", kUnit) },
      k: { values: each(({ k }, bin) => k[bin]), ...measured("mean of the bin's modes", kUnit) },
      power: { values: each(({ power }, bin) => power[bin]), ...measured("1-D power of the flux", powerUnit) },
      error: { values: each(({ error }, bin) => error[bin]), ...measured("its standard error", powerUnit) },
      dimensionless: { values: each((model, bin) => perLogK(model, model.power)[bin]), description: "k P / pi" },
      dimensionless_error: each((model, bin) => perLogK(model, model.error)[bin]),
    },
    meta: { p1d_format: P1D_FORMAT, ...conventions },
  };
}

const perLogK = ({ k }: ForestModel, power: readonly number[]): number[] =>
  power.map((value, bin) => (k[bin] * value) / Math.PI);

export function p1dPlot({ conventions, models }: P1d, title: string): string {
  const short = (value: number): number => Number(value.toPrecision(3));
  const varies = (key: "T0" | "gamma"): boolean => new Set(models.map((model) => model[key])).size > 1;
  return linePlot({
    title,
    x: { label: withUnit("k", conventions.kUnit), log: true },
    y: { label: "k P / π", log: true },
    series: models.map((model) => {
      const kept = (values: readonly number[]): number[] => values.filter((_, bin) => !Number.isNaN(model.k[bin]));
      const y = kept(perLogK(model, model.power));
      const error = kept(perLogK(model, model.error));
      const label = [
        `⟨F⟩ = ${short(model.meanFlux)}`,
        ...(varies("T0") ? [`T₀ = ${short(model.T0)} K`] : []),
        ...(varies("gamma") ? [`γ = ${short(model.gamma)}`] : []),
      ].join(", ");
      const end = (sign: number): number[] => y.map((value, n) => value + sign * error[n]);
      return { x: kept(model.k), y, label, bars: [end(-1), end(1)] };
    }),
  });
}

/** All steps' rows. The header has what is the same at every step. */
export const p1dSeries: Analysis["series"] = {
  name: "p1d.ecsv",
  format(home, labels) {
    const tables = labels.map((label) => readTable(join(home, label, "p1d.ecsv")));
    // After a restart with other options, only the steps in the newest units can share columns.
    const alike = tables.filter(({ meta }) => meta.kUnit === tables.at(-1)?.meta.kUnit);
    const { columns, meta } = stackTables(alike);
    const { step: _step, time: _time, redshift: _redshift, hubbleRate: _rate, ...lasting } = meta ?? {};
    return formatTable({ columns, meta: lasting });
  },
};
