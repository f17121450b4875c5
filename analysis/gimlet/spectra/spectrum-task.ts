import { z } from "zod";
import { defineAnalysis } from "../../../src/scheduler/index.ts";
import { titleOf } from "../labels.ts";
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
  needs(options, header) {
    requireConversion(options.plotUnits, lengthUnitsOf(header.attributes), 3);
    return spectrumNeeds(options, header);
  },
  run({ snapshot, comm, options: { plotUnits: units, plotDimensionless: dimensionless, ...options }, out }) {
    const spectrum = powerSpectrum(snapshot, options);
    const { conventions, k, power, modes, mu } = spectrum;
    if (comm.rank === 0) {
      const { field, cross } = conventions;
      const fields = cross ? `Cross spectrum of ${field} and ${cross}` : `Power spectrum of ${field}`;
      const title = titleOf(
        `${fields}${conventions.dividedByMean || cross ? "" : " itself"}${mu ? " in real space" : ""}`,
        snapshot,
      );
      out.table("spectrum", spectrumTable(spectrum));
      out.file("spectrum.svg", spectrumPlot({ title, spectra: [spectrum], units, dimensionless }));
    }
    return { conventions, k, power, modes, ...(mu && { mu: mu.mean }) };
  },
});
