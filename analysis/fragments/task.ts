/** Step 6 of Rogers et al.: the table, histograms, and the surfaces of the largest fragments. */
import { z } from "zod";
import { linePlot, withUnit } from "../../src/io/index.ts";
import { defineAnalysis } from "../../src/task/index.ts";
import { formatPolyData, joinMeshes, seriesOf } from "../extracts/index.ts";
import { type Fragment, findFragments } from "./catalog.ts";
import { fragmentHistograms } from "./histograms.ts";
import { fragmentFields, fragmentOptions } from "./options.ts";
import { DEFINITIONS, fragmentColumns, histogramTable, unitsOf } from "./tables.ts";

/** Writes fragments.ecsv, histograms.ecsv, fragments.svg and fragments.vtp, and keeps fragments.pvd beside the steps. */
export const fragmentsTask = defineAnalysis({
  options: fragmentOptions.extend({
    largest: z.int().min(0).default(20).describe("how many of the heaviest fragments have their surfaces written"),
    binsPerDecade: z.int().min(1).max(1000).default(5).describe("bins of the histograms in each factor of ten"),
  }),
  needs(options, available) {
    const { field, density, velocity } = fragmentFields(options, available);
    return { fields: [field, density, ...velocity] };
  },
  series: seriesOf("fragments"),
  run({ snapshot, options: { largest, binsPerDecade, ...options }, out }) {
    const catalog = findFragments(snapshot, options, largest);
    if (!catalog) return undefined;
    const { fragments } = catalog;
    const units = unitsOf(catalog, snapshot);
    const domain = { lo: snapshot.geometry.lo, hi: snapshot.geometry.hi };
    const conventions = { ...catalog.conventions, largest, domain, definitions: DEFINITIONS };
    const histograms = fragmentHistograms(fragments, binsPerDecade);
    out.table("fragments", { columns: fragmentColumns(fragments, units, snapshot.attributes), meta: conventions });
    out.table("histograms", histogramTable(histograms, units));
    const plot = linePlot({
      title: `${fragments.length} ${fragments.length === 1 ? "fragment" : "fragments"} at step ${snapshot.step}`,
      x: { label: withUnit("mass", units.mass), log: true },
      y: { label: "fragments in the bin" },
      series: [stepsOf(histograms.mass)],
    });
    out.file("fragments.svg", plot);
    out.file("fragments.vtp", surfacesOf(fragments.slice(0, largest)));
    return { conventions, fragments: fragments.map(({ surface: _, ...properties }) => properties), histograms };
  },
});

/** Down to zero at both ends, so that the axis starts there. */
function stepsOf({ edges, counts }: { edges: readonly number[]; counts: readonly number[] }) {
  const x = [...edges.slice(0, 1), ...edges, ...edges.slice(-1)];
  return { x, y: counts.length > 0 ? [0, ...counts, 0] : [], style: "steps" as const };
}

function surfacesOf(fragments: readonly Fragment[]): Uint8Array {
  const mesh = joinMeshes(fragments.map(({ surface }) => surface));
  const spread = (value: (fragment: Fragment, row: number) => number): Float64Array => {
    const values = new Float64Array(mesh.values.length);
    fragments.reduce((first, fragment, row) => {
      const end = first + fragment.surface.values.length;
      values.fill(value(fragment, row), first, end);
      return end;
    }, 0);
    return values;
  };
  return formatPolyData(mesh, {
    row: spread((_, row) => row),
    id: mesh.values,
    mass: spread(({ mass }) => mass),
    speed: spread(({ speed }) => speed),
  });
}
