import type { Snapshot } from "../../../src/amr/index.ts";
import { type Column, type LinePlot, linePlot, type Series, type Table, withUnit } from "../../../src/io/index.ts";
import { type Analysis, type AnalysisContext, defaultField } from "../../../src/task/index.ts";
import { type Definition, definitionOptions } from "../options.ts";
import { atRedshift } from "../picture.ts";
import { integralUnit } from "../table.ts";
import { type CatalogSource, findCatalogs } from "../tree/source.ts";
import { checkNoDefinition, readCatalog, usedTask, usedTaskOption } from "../used-task.ts";
import { FIT_DEFINITIONS } from "./fit.ts";
import {
  fitParameters,
  type MassBin,
  type Masses,
  type MassFunction,
  massFunction,
  massFunctionOptions,
  requireWholeVolume,
} from "./mass-function.ts";

const DEFINITIONS = {
  bins: "[mass_low, mass_high); edges are whole powers of 10^(1 / binsPerDecade)",
  abundance: "dn / dlog10 M: count / (volume * bin width in decades); no factor of h",
  interval: "central 68.27% interval of a Poisson mean, from the gamma distribution; no sample variance",
};

const taskOptions = definitionOptions.extend({ halos: usedTaskOption, ...massFunctionOptions.shape });

/** Writes mass-function.ecsv and mass-function.svg. */
export const massFunctionTaskWith = (find: CatalogSource): Analysis<typeof taskOptions> => ({
  options: taskOptions,
  uses: usedTask,
  needs(options, available) {
    checkNoDefinition(options);
    requireWholeVolume(available.attributes);
    fitParameters(massFunctionOptions.parse(options), available);
    return { fields: options.halos === undefined ? [options.field ?? defaultField(available, "matter")] : [] };
  },
  run(context) {
    const { snapshot, options, out } = context;
    const found = massesOf(context, find);
    if (!found) return undefined;
    const result = massFunction(found.catalog, snapshot, massFunctionOptions.parse(options));
    const { fit } = result.conventions;
    const conventions = { ...result.conventions, fit: fit && { ...fit, ...FIT_DEFINITIONS }, definitions: DEFINITIONS };
    out.table("mass-function", { columns: columnsOf(result, found.unit, snapshot), meta: conventions });
    out.file("mass-function.svg", linePlot(plotOf(result, found.unit, snapshot)));
    return { conventions, bins: result.bins };
  },
});

export const massFunctionTask = massFunctionTaskWith(findCatalogs);

/** Collective. Only rank 0 gets them. */
function massesOf(
  { snapshot, comm, options, productsOf }: AnalysisContext<Definition & { halos?: string }>,
  find: CatalogSource,
): { catalog: Masses; unit: string | undefined } | undefined {
  if (options.halos === undefined) {
    const catalog = find(snapshot, { ...definitionOptions.parse(options), integrals: [], means: [] })?.[0];
    return catalog && { catalog, unit: integralUnit(catalog.conventions.field, snapshot) };
  }
  if (comm.rank !== 0) return undefined;
  const { table, definition } = readCatalog(options.halos, productsOf(options.halos));
  const halos = Array.from(table.numbers("mass"), (mass) => ({ mass }));
  return { catalog: { conventions: definition, halos }, unit: table.columns.mass.unit };
}

const perVolume = ({ attributes: { units } }: Snapshot): string | undefined => units && `1 / ${units.length}3`;

function columnsOf({ bins }: MassFunction, massUnit: string | undefined, snapshot: Snapshot): Table["columns"] {
  const column = (key: keyof MassBin, description: string, unit?: string): Column => ({
    values: bins.map((bin) => bin[key] ?? Number.NaN),
    description,
    unit,
  });
  const unit = perVolume(snapshot);
  return {
    mass_low: column("low", "the bin's lower edge", massUnit),
    mass_high: column("high", "the bin's upper edge", massUnit),
    count: { ...column("count", "halos in the bin"), integer: true },
    abundance: column("abundance", "dn / dlog10 M", unit),
    lower: column("lower", "the low end of its Poisson interval", unit),
    upper: column("upper", "the high end of its Poisson interval", unit),
    cumulative: column("cumulative", "number density of halos of mass_low or more", unit),
    fit: column("fit", "the fit's mean dn / dlog10 M over the bin; nan without sigma8 and spectralIndex", unit),
    sigma: column("sigma", "linear rms contrast at the middle of the bin; nan likewise"),
  };
}

function plotOf({ bins, conventions }: MassFunction, massUnit: string | undefined, snapshot: Snapshot): LinePlot {
  const x = bins.map(({ low, high }) => Math.sqrt(low) * Math.sqrt(high));
  const total = bins.reduce((sum, { count }) => sum + count, 0);
  const counted: Series = {
    label: `${total} ${total === 1 ? "halo" : "halos"}`,
    style: "points",
    x,
    y: bins.map(({ abundance }) => abundance),
    bars: [bins.map(({ lower }) => lower), bins.map(({ upper }) => upper)],
  };
  // Where it expects under a hundredth of a halo, the fit would only stretch the axis.
  const least = (0.01 * conventions.binsPerDecade) / conventions.volume;
  const y = bins.map(({ fit }) => (fit !== null && fit > least ? fit : Number.NaN));
  const note = conventions.fit ? "" : " (the fit needs sigma8 and spectralIndex)";
  return {
    title: `Halo mass function${atRedshift(conventions.fit?.redshift ?? snapshot.redshift)}${note}`,
    x: { label: withUnit("M", massUnit), log: true },
    y: { label: withUnit("dn / dlog10 M", perVolume(snapshot)), log: true },
    series: conventions.fit ? [counted, { label: "Watson et al. 2013, FoF", x, y }] : [counted],
  };
}
