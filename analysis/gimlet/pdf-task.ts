import { defaultField, defineAnalysis } from "../../src/task/index.ts";
import { checkBinChoices } from "./bins.ts";
import { titleOf } from "./labels.ts";
import { pdf, pdfOptions } from "./pdf.ts";
import { pdfPlot, pdfTable } from "./pdf-products.ts";
import { massFieldOf } from "./weights.ts";

/** Writes pdf.ecsv and pdf.svg. */
export const pdfTask = defineAnalysis({
  options: pdfOptions,
  needs(options, available) {
    checkBinChoices(options);
    const field = options.field ?? defaultField(available);
    return { fields: [field, massFieldOf(available, field, options) ?? field] };
  },
  run({ snapshot, comm, options, out }) {
    const result = pdf(snapshot, options);
    if (comm.rank === 0) {
      out.table("pdf", pdfTable(result));
      out.file("pdf.svg", pdfPlot(result, titleOf(`PDF of ${result.conventions.field}`, snapshot)));
    }
    const { volumeFraction: _, massFraction: __, ...printed } = result;
    return printed;
  },
});
