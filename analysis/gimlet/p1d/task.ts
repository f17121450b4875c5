import { join } from "node:path";
import { z } from "zod";
import { Snapshot, type SnapshotHeader } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { defineAnalysis } from "../../../src/task/index.ts";
import type { Gas } from "../igm/gas.ts";
import { titleOf } from "../labels.ts";
import { axesOf, requireTables, skewerOptions } from "../lya/options.ts";
import { p1dOptions } from "./options.ts";
import { gasForP1d, measureP1d } from "./p1d.ts";
import { p1dPlot, p1dSeries, p1dTable } from "./products.ts";
import { requireEqualAxes, skewerFileWriter } from "./skewer-file.ts";

const taskOptions = p1dOptions.extend({
  skewers: z.boolean().default(false).describe("save the optical depth and column density as skewers.hdf5"),
  skewerStride: skewerOptions.shape.skewerStride,
});

type TaskOptions = z.output<typeof taskOptions>;

const savesSkewers = ({ skewers, skewerStride }: TaskOptions): boolean => skewers || skewerStride > 1;

function gasFor(header: SnapshotHeader, options: TaskOptions): Gas {
  if (savesSkewers(options)) {
    if ((options.t0?.length ?? 1) * (options.gamma?.length ?? 1) > 1)
      throw new InputError("a file of skewers holds one thermal state; give at most one T0 and one gamma");
    if (header instanceof Snapshot) requireEqualAxes(header.geometry, axesOf(options));
  }
  return gasForP1d(header, options);
}

/** Writes p1d.ecsv and its picture, and skewers if they are asked for. A run also gets one table of all its steps. */
export const p1dTask = defineAnalysis({
  options: taskOptions,
  needs: (options, available) => ({ fields: gasFor(available, options).fields }),
  checkMoment: requireTables,
  series: p1dSeries,
  run({ snapshot, comm, options, out }) {
    const gas = gasFor(snapshot, options);
    const view = gas.viewOf(snapshot);
    const writer = savesSkewers(options)
      ? skewerFileWriter(join(out.folder(), "skewers.hdf5"), view, axesOf(options), options.skewerStride)
      : undefined;
    const result = measureP1d(gas, view, options, writer);
    if (comm.rank === 0) {
      out.table("p1d", p1dTable(result));
      out.file("p1d.svg", p1dPlot(result, titleOf("1-D flux power", view)));
    }
    return result;
  },
});
