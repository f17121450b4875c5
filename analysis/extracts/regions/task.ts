import { join } from "node:path";
import { z } from "zod";
import { AXES, Snapshot } from "../../../src/amr/index.ts";
import type { Column } from "../../../src/io/index.ts";
import { withGasFields } from "../../../src/physics/index.ts";
import { defineAnalysis, stepLabel } from "../../../src/task/index.ts";
import { conditionOf, findRegions, regionOptions, saveRegions } from "./regions.ts";

/** Writes regions.ecsv, and if the condition holds anywhere, the plotfile pltSTEP. */
export const regionsTask = defineAnalysis({
  options: regionOptions.extend({
    fields: z.array(z.string()).min(1).optional().describe("the fields to save (default: all that are stored)"),
  }),
  needs(options, available) {
    const stored = available.fields.map(({ name }) => name);
    const known = available instanceof Snapshot ? withGasFields(available).fieldNames : stored;
    return { fields: [...(options.fields ?? stored), ...conditionOf(options, available).fields(known)] };
  },
  run({ snapshot, options: { fields, ...options }, out }) {
    const folder = out.folder();
    const name = `plt${stepLabel(snapshot.step)}`;
    const regions = findRegions(snapshot, options);
    const isSaved = saveRegions(snapshot, regions, join(folder, name), fields);
    const { blocks, ...described } = regions;
    const conventions = { ...described, plotfile: isSaved ? name : null };
    const corners = (["lo", "hi"] as const).flatMap((end) =>
      AXES.map((axis): [string, Column] => [
        `${end}_${"ijk"[axis]}`,
        { values: blocks.map(({ box }) => box[end][axis]), integer: true, description: "a corner cell, on level 0" },
      ]),
    );
    const cells = {
      values: blocks.map((block) => block.cells),
      integer: true,
      description: "leaf cells in which it holds",
    };
    out.table("regions", { columns: { ...Object.fromEntries(corners), cells }, meta: conventions });
    return { conventions, blocks: blocks.map(({ box: { lo, hi }, cells }) => ({ lo, hi, cells })) };
  },
});
