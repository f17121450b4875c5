/** The tables and pictures of the forest. */
import type { Snapshot } from "../../../src/amr/index.ts";
import { linePlot, type Table } from "../../../src/io/index.ts";
import type { Products } from "../../../src/task/index.ts";
import { titleOf } from "../labels.ts";
import { pdfTable } from "../pdf-products.ts";
import { spectrumPlot, spectrumTable } from "../spectra/index.ts";
import type { Forest, LymanAlpha } from "./lya.ts";

/** On rank 0. The first table is lya.ecsv. */
export function writeForest(out: Products, snapshot: Snapshot, result: LymanAlpha): void {
  const { conventions, axes } = result;
  out.table("lya", summaryOf(result));
  for (const { axis, scale, pdf, power1d, power3d, powerMu } of axes) {
    const tables = {
      pdf: pdfTable(pdf),
      power_1d: spectrumTable(power1d),
      power_3d: spectrumTable(power3d),
      power_mu: spectrumTable(powerMu),
    };
    for (const [name, { columns, meta }] of Object.entries(tables)) {
      out.table(`flux_${name}_${axis}`, { columns, meta: { axis, scale, ...conventions, ...meta } });
    }
  }

  const labels = axes.map(({ axis }) => `along ${axis}`);
  const titled = (subject: string, forests: readonly Forest[] = []): string =>
    titleOf(
      forests.every(({ spectraDefined }) => spectraDefined) ? subject : `${subject} (undefined: no flux)`,
      snapshot,
    );
  out.file(
    "lya.svg",
    linePlot({
      title: titled("Lyman-α skewers through the first cell"),
      x: { label: "Hubble velocity [km/s]" },
      y: { label: "flux" },
      series: axes.map(({ firstSkewer: y, pixelWidth }, n) => ({
        x: y.map((_, j) => (j + 0.5) * pixelWidth),
        y,
        label: labels[n],
      })),
    }),
  );
  out.file(
    "flux_pdf.svg",
    linePlot({
      title: titled("Flux PDF"),
      x: { label: "flux" },
      y: { label: "probability density", log: true },
      series: axes.map(({ pdf }, n) => ({ x: pdf.edges, y: pdf.pdf, style: "steps", label: labels[n] })),
    }),
  );
  const lines = axes.map(({ power1d }) => power1d);
  const cubes = axes.map(({ power3d }) => power3d);
  out.file(
    "flux_power_1d.svg",
    spectrumPlot({ title: titled("1-D flux power", axes), spectra: lines, units: "velocity", dimensionless: true }),
  );
  out.file("flux_power_3d.svg", spectrumPlot({ title: titled("3-D flux power", axes), spectra: cubes, labels }));
  for (const forest of axes) {
    const title = titled(`Flux P(k, μ) along ${forest.axis}`, [forest]);
    out.file(`flux_power_mu_${forest.axis}.svg`, spectrumPlot({ title, spectra: [forest.powerMu] }));
  }
}

function summaryOf({ conventions, axes }: LymanAlpha): Table {
  const each = <Key extends keyof Forest>(key: Key): Forest[Key][] => axes.map((forest) => forest[key]);
  return {
    columns: {
      axis: { values: each("axis"), description: "line of sight" },
      mean_flux: { values: each("meanFlux"), description: "mean of exp(-scale * tau)" },
      tau_eff: { values: each("tauEff"), description: "-ln(mean_flux)" },
      scale: { values: each("scale"), description: "factor on the optical depth" },
      unscaled_mean_flux: { values: each("unscaledMeanFlux"), description: "mean of exp(-tau)" },
      unscaled_tau_eff: { values: each("unscaledTauEff"), description: "-ln(unscaled_mean_flux)" },
      pixel_width: { values: each("pixelWidth"), unit: "km / s", description: "Hubble flow across a cell" },
      spectra_defined: { values: each("spectraDefined"), description: "false if the mean flux is 0" },
    },
    meta: conventions,
  };
}
