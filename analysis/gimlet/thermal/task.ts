import type { Snapshot } from "../../../src/amr/index.ts";
import { imagePlot, type Table } from "../../../src/io/index.ts";
import { log10, pow } from "../../../src/kernel/index.ts";
import { defineAnalysis, type Products } from "../../../src/task/index.ts";
import { requireRates } from "../igm/gas.ts";
import { titleOf } from "../labels.ts";
import {
  gasForThermalState,
  measureTemperatureDensity,
  type TemperatureDensity,
  temperatureDensityOptions,
} from "./temperature-density.ts";

/** Writes thermal_fit.ecsv, temperature_density.ecsv and temperature_density.svg. */
export const temperatureDensityTask = defineAnalysis({
  options: temperatureDensityOptions,
  needs: (options, available) => ({ fields: gasForThermalState(available, options).fields }),
  checkMoment: requireRates,
  run({ snapshot, comm, options, out }) {
    const gas = gasForThermalState(snapshot, options);
    const view = gas.viewOf(snapshot);
    const result = measureTemperatureDensity(gas, view, options);
    if (comm.rank === 0) writeTemperatureDensity(out, view, result);
    return result;
  },
});

/** On rank 0. */
export function writeTemperatureDensity(out: Products, snapshot: Snapshot, result: TemperatureDensity): void {
  const { conventions, fit, outside, nonFinite } = result;
  const meta = { redshift: snapshot.redshift, ...conventions };
  out.table("thermal_fit", {
    columns: {
      T0: { values: [fit.T0], unit: "K", description: "temperature at the mean density" },
      gamma: { values: [fit.gamma], description: "1 + d ln T / d ln density" },
      scatter: { values: [fit.scatter], description: "rms of log10 T about the law, over the cells fitted" },
      cells: { values: [fit.cells], integer: true, description: "number of cells fitted" },
    },
    meta,
  });
  out.table("temperature_density", {
    columns: columnsOf(result),
    meta: { ...meta, T0: fit.T0, gamma: fit.gamma, outside, nonFinite },
  });
  out.file("temperature_density.svg", plotOf(result, snapshot));
}

function columnsOf(result: TemperatureDensity): Table["columns"] {
  const { densityEdges, temperatureEdges, densityBin, temperatureBin, conventions } = result;
  return {
    density_low: {
      values: densityBin.map((bin) => densityEdges[bin]),
      description: "lower edge, over the mean density",
    },
    density_high: { values: densityBin.map((bin) => densityEdges[bin + 1]), description: "upper edge" },
    temperature_low: {
      values: temperatureBin.map((bin) => temperatureEdges[bin]),
      unit: "K",
      description: "lower edge",
    },
    temperature_high: {
      values: temperatureBin.map((bin) => temperatureEdges[bin + 1]),
      unit: "K",
      description: "upper edge",
    },
    count: { values: result.count, integer: true, description: "number of cells" },
    fraction: { values: result.fraction, description: `share of all the ${conventions.weight}` },
    pdf: {
      values: result.pdf,
      unit: "1 / K",
      description: "probability per unit of density / mean and of temperature",
    },
  };
}

/** Cropped to the bins that hold a cell. */
function plotOf(result: TemperatureDensity, snapshot: Snapshot): string {
  const { conventions, fit, densityBin, temperatureBin, fraction } = result;
  const x = { label: "gas density / mean", ...extentOf(densityBin, result.densityEdges) };
  const y = { label: "temperature [K]", ...extentOf(temperatureBin, result.temperatureEdges) };
  const values = new Float64Array(x.pixels * y.pixels);
  fraction.forEach((share, n) => {
    values[densityBin[n] - x.first + x.pixels * (temperatureBin[n] - y.first)] = share / (x.dex * y.dex);
  });
  const ends = [conventions.fitMin, conventions.fitMax];
  const law = Number.isFinite(fit.gamma)
    ? `T0 = ${Number(fit.T0.toPrecision(4))} K, gamma = ${fit.gamma.toFixed(3)}`
    : "no fit";
  return imagePlot({
    title: `${titleOf(fraction.length > 0 ? "Temperature and density" : "No cell in range", snapshot)}: ${law}`,
    x,
    y,
    colour: { label: `share of the ${conventions.weight} per dex squared`, log: true },
    width: x.pixels,
    height: y.pixels,
    aspect: 1.25,
    values,
    curves: [{ x: ends, y: ends.map((density) => fit.T0 * pow(density, fit.gamma - 1)) }],
  });
}

interface Extent {
  readonly log: true;
  readonly range: readonly [number, number];
  readonly first: number;
  readonly pixels: number;
  /** A bin's width. */
  readonly dex: number;
}

function extentOf(bins: readonly number[], edges: readonly number[]): Extent {
  const first = bins.length > 0 ? bins.reduce((a, b) => Math.min(a, b)) : 0;
  const end = bins.length > 0 ? bins.reduce((a, b) => Math.max(a, b)) + 1 : edges.length - 1;
  return { log: true, range: [edges[first], edges[end]], first, pixels: end - first, dex: log10(edges[1] / edges[0]) };
}
