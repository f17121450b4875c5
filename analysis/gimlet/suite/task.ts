import type { Snapshot } from "../../../src/amr/index.ts";
import type { Table } from "../../../src/io/index.ts";
import { defineAnalysis, type Products } from "../../../src/task/index.ts";
import { annotatedProducts } from "../igm/neutral-hydrogen.ts";
import { titleOf } from "../labels.ts";
import { requireTables, skewerOptions } from "../lya/options.ts";
import { writeForest } from "../lya/products.ts";
import { skewerWriter } from "../lya/task.ts";
import { pdfPlot, pdfTable } from "../pdf-products.ts";
import { spectrumPlot, spectrumTable } from "../spectra/index.ts";
import { writeTemperatureDensity } from "../thermal/task.ts";
import { type Gimlet, gasForSuite, measureAll } from "./gimlet.ts";
import { gimletOptions } from "./options.ts";

/** Writes gimlet.ecsv, the products of `lya` and `temperature-density`, and the densities' PDFs and spectra. */
export const gimletTask = defineAnalysis({
  options: gimletOptions.extend(skewerOptions.shape),
  needs: (options, available) => ({ fields: gasForSuite(available, options).fields }),
  checkMoment: requireTables,
  run({ snapshot, comm, options, out }) {
    const gas = gasForSuite(snapshot, options);
    const view = gas.viewOf(snapshot);
    const result = measureAll(gas, view, options, skewerWriter(out, options));
    if (comm.rank === 0) {
      out.table("gimlet", summaryOf(result));
      writeForest(out, view, result.lya);
      writeTemperatureDensity(out, view, result.temperatureDensity);
      writeDensities(annotatedProducts(out, gas), view, result);
    }
    return result;
  },
});

function summaryOf({ lya, temperatureDensity: { fit }, pdfs }: Gimlet): Table {
  const one = (value: number, description: string, unit?: string): Table["columns"][string] => ({
    values: [value],
    unit,
    description,
  });
  return {
    columns: {
      mean_flux: one(lya.meanFlux, "plain mean over the axes"),
      ...Object.fromEntries(
        lya.axes.map(({ axis, meanFlux }) => [`mean_flux_${axis}`, one(meanFlux, `along ${axis}`)]),
      ),
      T0: one(fit.T0, "temperature at the mean density", "K"),
      gamma: one(fit.gamma, "1 + d ln T / d ln density"),
      mean_n_HI: one(pdfs.neutralHydrogen.conventions.fieldMean, "neutral hydrogen per proper volume", "1 / cm3"),
    },
    meta: lya.conventions,
  };
}

const snakeCase = (name: string, gap: string): string => name.replace(/[A-Z]/g, (letter) => gap + letter.toLowerCase());

function writeDensities(out: Products, snapshot: Snapshot, { pdfs, spectra }: Gimlet): void {
  for (const [name, pdf] of Object.entries(pdfs)) {
    out.table(`pdf_${snakeCase(name, "_")}`, pdfTable(pdf));
    out.file(`pdf_${snakeCase(name, "_")}.svg`, pdfPlot(pdf, titleOf(`PDF of ${pdf.conventions.field}`, snapshot)));
  }
  for (const [name, spectrum] of Object.entries(spectra))
    out.table(`power_${snakeCase(name, "_")}`, spectrumTable(spectrum));
  out.file(
    "power.svg",
    spectrumPlot({
      title: titleOf("Power spectra", snapshot),
      spectra: Object.values(spectra),
      labels: Object.keys(spectra).map((name) => snakeCase(name, " ").replace("baryon dark", "baryon × dark")),
    }),
  );
}
