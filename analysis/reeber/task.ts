import { z } from "zod";
import type { Needs, SnapshotHeader } from "../../src/amr/index.ts";
import { imagePlot } from "../../src/io/index.ts";
import { type Analysis, defaultField } from "../../src/task/index.ts";
import { pictureOf, projectionOf } from "./picture.ts";
import { catalogTable } from "./table.ts";
import { fieldsOf } from "./totals/measures.ts";
import { type HaloListOptions, haloListOptions } from "./tree/options.ts";
import { thresholdsOf } from "./tree/queries/halos.ts";
import { type CatalogSource, findCatalogs } from "./tree/source.ts";
import { stackedTable } from "./tree/tables.ts";

export function haloNeeds(options: HaloListOptions, available: SnapshotHeader): Needs {
  // Lists that do not pair up are refused here, before step 0.
  thresholdsOf(options);
  const field = options.field ?? defaultField(available, "matter");
  return { fields: fieldsOf({ ...options, field, weight: options.weight ?? field }) };
}

const taskOptions = haloListOptions.extend({
  picture: z.boolean().default(true).describe("draw the field and its halos, which takes two more passes over it"),
});

/** Writes halos.ecsv and halos.svg, or for lists of thresholds halos-0.svg, halos-1.svg and so on. */
export const halosTaskWith = (find: CatalogSource): Analysis<typeof taskOptions> => ({
  options: taskOptions,
  needs: haloNeeds,
  run({ snapshot, options: { picture, ...options }, out }) {
    const field = options.field ?? defaultField(snapshot, "matter");
    const catalogs = find(snapshot, { ...options, field });
    const projection = picture && projectionOf(snapshot, field);
    if (!catalogs) return undefined;
    const isList = catalogs.length > 1;
    const tables = catalogs.map((catalog) => catalogTable(catalog, snapshot));
    out.table("halos", isList ? stackedTable(catalogs, snapshot) : tables[0]);
    const results = catalogs.map((catalog, n) => {
      const name = isList ? `halos-${n}.svg` : "halos.svg";
      if (projection) out.file(name, imagePlot(pictureOf(catalog, projection, snapshot)));
      return {
        conventions: tables[n].meta,
        // Only --json asks for them as objects.
        get halos() {
          return catalog.halos;
        },
      };
    });
    return isList ? { catalogs: results } : results[0];
  },
});

export const halosTask = halosTaskWith(findCatalogs);
