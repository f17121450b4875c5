import { join } from "node:path";
import { z } from "zod";
import { InputError } from "../../../src/errors.ts";
import { readTable } from "../../../src/io/index.ts";
import { defineAnalysis } from "../../../src/task/index.ts";
import { titleOf } from "../labels.ts";
import type { SpectrumConventions } from "./estimator.ts";
import { spectrumOptions } from "./options.ts";
import { spectrumPlot } from "./plots.ts";
import { powerSpectrum, spectrumNeeds } from "./spectrum.ts";
import { spectrumTable } from "./tables.ts";
import { lengthUnitsOf, requireConversion, SPECTRUM_UNITS } from "./units.ts";

/** Writes spectrum.ecsv and spectrum.svg. */
export const spectrumTask = defineAnalysis({
  options: spectrumOptions.extend({
    plotUnits: z.enum(SPECTRUM_UNITS).default("length").describe("of the plot: the domain's length, Mpc/h, or km/s"),
    plotDimensionless: z.boolean().default(false).describe("plot k^3 P / (2 pi^2) in place of P"),
  }),
  comparesSteps: true,
  needs(options, header) {
    requireConversion(options.plotUnits, lengthUnitsOf(header.attributes), 3);
    return spectrumNeeds(options, header);
  },
  run({ snapshot, comm, options: { plotUnits: units, plotDimensionless: dimensionless, ...options }, out, previous }) {
    const spectrum = powerSpectrum(snapshot, options);
    const { conventions, k, power, modes, mu, quadrupole, hexadecapole } = spectrum;
    if (previous !== undefined) comm.fromRoot(() => requireSameConvention(conventions, previous));
    if (comm.rank === 0) {
      const { field, cross } = conventions;
      const fields = cross ? `Cross spectrum of ${field} and ${cross}` : `Power spectrum of ${field}`;
      const realSpace = mu ? " in real space" : "";
      const space = options.redshiftSpace ? " in redshift space" : realSpace;
      const title = titleOf(`${fields}${conventions.dividedByMean || cross ? "" : " itself"}${space}`, snapshot);
      out.table("spectrum", spectrumTable(spectrum));
      out.file("spectrum.svg", spectrumPlot({ title, spectra: [spectrum], units, dimensionless }));
    }
    return {
      conventions,
      k,
      power,
      modes,
      ...(mu && { mu: mu.mean }),
      ...(quadrupole && { quadrupole, hexadecapole }),
    };
  },
});

/** Whether a field is divided by its mean follows its values by default, and those change from step to step. */
function requireSameConvention(now: SpectrumConventions, previous: string): void {
  const { meta } = readTable(join(previous, "spectrum.ecsv"));
  for (const [name, key] of [
    [now.field, "dividedByMean"],
    [now.cross, "crossDividedByMean"],
  ] as const) {
    // Older tables lack the key, and are all of contrasts.
    const before = meta[key] ?? true;
    if (name === undefined || now[key] === before) continue;
    const change = before
      ? `was divided by its mean at step ${meta.step}, and would not be now`
      : `was not divided by its mean at step ${meta.step}, and would be now`;
    throw new InputError(
      `${name} ${change}; to keep the series to one convention, give the task contrast = 0 for the field itself, or 1`,
    );
  }
}
