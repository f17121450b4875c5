import { z } from "zod";
import type { SnapshotHeader } from "../../src/amr/index.ts";
import { defaultField, defineAnalysis } from "../../src/task/index.ts";
import { type Moments, momentOptions, moments } from "./moments.ts";

const taskOptions = momentOptions.extend({
  field: z
    .union([z.string(), z.array(z.string()).min(1)])
    .optional()
    .describe("one or more fields, or sums of fields such as a+b (default: density)"),
});

const fieldsOf = ({ field }: z.output<typeof taskOptions>, available: SnapshotHeader): string[] =>
  [field ?? defaultField(available)].flat();

/** Writes moments.ecsv, with a row for each field and order. */
export const momentsTask = defineAnalysis({
  options: taskOptions,
  needs: (options, available) => ({ fields: [...fieldsOf(options, available), options.weight ?? []].flat() }),
  run({ snapshot, options, out }) {
    const { order, weight } = options;
    const found = fieldsOf(options, snapshot).map((field) => moments(snapshot, { field, order, weight }));
    const rows = <Value>(value: (of: Moments, order: number) => Value): Value[] =>
      found.flatMap((one) => Array.from({ length: order }, (_, n) => value(one, n + 1)));
    const conventions = {
      cells: "those that no finer level covers, weighted by volume and by any weight",
      weight: weight ?? null,
      fields: found.map(({ field }) => ({ name: field, unit: snapshot.unitOf(field) })),
    };
    const columns = {
      field: rows(({ field }) => field),
      order: { values: rows((_, n) => n), integer: true },
      raw: { values: rows(({ raw }, n) => raw[n]), description: "mean of x^order" },
      central: { values: rows(({ central }, n) => central[n]), description: "mean of (x - mean)^order" },
      standardized: { values: rows(({ standardized }, n) => standardized[n]), description: "central / sigma^order" },
    };
    out.table("moments", { columns, meta: conventions });
    return { conventions, moments: found };
  },
});
