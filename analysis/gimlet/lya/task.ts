import type { z } from "zod";
import { defineAnalysis, type Products } from "../../../src/task/index.ts";
import { absorbingGas, measureForest, type Skewers } from "./lya.ts";
import { lyaOptions, requireTables, skewerOptions } from "./options.ts";
import { writeForest } from "./products.ts";
import { writeSkewers } from "./skewer-files.ts";

/** Writes lya.ecsv, the flux's PDFs and spectra with their pictures, and skewers if they are asked for. */
export const lyaTask = defineAnalysis({
  options: lyaOptions.extend(skewerOptions.shape),
  needs: (options, available) => ({ fields: absorbingGas(available, options).fields }),
  checkMoment: requireTables,
  run({ snapshot, comm, options, out }) {
    const gas = absorbingGas(snapshot, options);
    const view = gas.viewOf(snapshot);
    const result = measureForest(gas, view, options, skewerWriter(out, options));
    if (comm.rank === 0) writeForest(out, view, result);
    return result;
  },
});

/** Collective. A stride alone asks for skewers too. */
export function skewerWriter(
  out: Products,
  { skewers, skewerStride }: z.output<typeof skewerOptions>,
): ((lines: Skewers) => void) | undefined {
  if (!skewers && skewerStride === 1) return undefined;
  const folder = out.folder();
  return (lines) => writeSkewers(folder, lines, skewerStride);
}
