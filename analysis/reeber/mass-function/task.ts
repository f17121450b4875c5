import { z } from "zod";
import type { Snapshot } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { type Column, type LinePlot, linePlot, type Series, type Table, withUnit } from "../../../src/io/index.ts";
import { type Analysis, type AnalysisContext, defaultField } from "../../../src/task/index.ts";
import { finderOptions, groupingOf } from "../finder.ts";
import { friendsOfFriends } from "../fof/catalog.ts";
import { speciesToGroup } from "../fof/options.ts";
import { definitionOptions } from "../options.ts";
import { atRedshift } from "../picture.ts";
import { integralUnit } from "../table.ts";
import { type CatalogSource, findCatalogs } from "../tree/source.ts";
import {
  type AppliedDefinition,
  checkNoDefinition,
  readCatalog,
  readGroups,
  usedTask,
  usedTaskOption,
} from "../used-task.ts";
import { fofMassFunction, fofMassFunctionOptions, type GroupCounting, groupMassOptions } from "./groups.ts";
import {
  fitParameters,
  type MassBin,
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

const taskOptions = definitionOptions.extend({
  halos: usedTaskOption,
  ...massFunctionOptions.shape,
  ...finderOptions.shape,
  species: z.string().optional().describe("for fof: the particles to group (default: DM, or the only species)"),
  ...groupMassOptions.shape,
});

const GROUP_OPTIONS = ["species", "mass", "resolvedParticles", "forceResolution"] as const;

type Context = AnalysisContext<z.output<typeof taskOptions>>;
type Counts = MassFunction<AppliedDefinition | GroupCounting>;

interface Counted {
  readonly result: Counts;
  /** Of the masses. */
  readonly unit: string | undefined;
}

/** Writes mass-function.ecsv and mass-function.svg. */
export const massFunctionTaskWith = (find: CatalogSource): Analysis<typeof taskOptions> => ({
  options: taskOptions,
  uses: usedTask,
  needs(options, available) {
    checkNoDefinition(options);
    requireWholeVolume(available.attributes);
    fitParameters(massFunctionOptions.parse(options), available);
    const grouping = groupingOf(options, GROUP_OPTIONS);
    if (options.halos !== undefined) return { fields: [] };
    if (grouping) return { particles: [speciesToGroup(grouping, available)] };
    return { fields: [options.field ?? defaultField(available, "matter")] };
  },
  run(context) {
    const { snapshot, options, out } = context;
    const found = options.halos === undefined ? countOwn(context, find) : countOthers(context, options.halos);
    if (!found) return undefined;
    const { result, unit } = found;
    const { fit } = result.conventions;
    const conventions = {
      ...result.conventions,
      fit: fit && { ...fit, ...result.published?.definitions },
      definitions: DEFINITIONS,
    };
    const hasSpectrum = fitParameters(massFunctionOptions.parse(options), snapshot) !== null;
    out.table("mass-function", { columns: columnsOf(result, unit, snapshot), meta: conventions });
    out.file("mass-function.svg", linePlot(plotOf(result, unit, snapshot, hasSpectrum)));
    return { conventions, bins: result.bins };
  },
});

export const massFunctionTask = massFunctionTaskWith(findCatalogs);

/** Collective. Finds the halos, and counts them on rank 0. */
function countOwn({ snapshot, options }: Context, find: CatalogSource): Counted | undefined {
  const grouping = groupingOf(options, GROUP_OPTIONS);
  if (grouping) {
    const { catalog } = friendsOfFriends(snapshot, grouping);
    const unit = snapshot.attributes.units?.mass;
    return catalog && { result: fofMassFunction(catalog, snapshot, fofMassFunctionOptions.parse(options)), unit };
  }
  const catalog = find(snapshot, { ...definitionOptions.parse(options), integrals: [], means: [] })?.[0];
  if (!catalog) return undefined;
  const unit = integralUnit(catalog.conventions.field, snapshot);
  return { result: massFunction(catalog, snapshot, massFunctionOptions.parse(options)), unit };
}

/** Rank 0 counts the halos in another task's table. */
function countOthers({ snapshot, comm, options, productsOf }: Context, task: string): Counted | undefined {
  if (comm.rank !== 0) return undefined;
  const groups = readGroups(options, productsOf(task));
  if (groups) {
    const { table, conventions } = groups;
    const column = (options.mass ?? "fof") === "fof" ? "mass" : (options.mass as string);
    const halos = Array.from(table.numbers(column), (mass) => ({ [column]: mass }));
    const result = fofMassFunction({ conventions, halos }, snapshot, fofMassFunctionOptions.parse(options));
    return { result, unit: table.columns.mass.unit };
  }
  const given = GROUP_OPTIONS.find((name) => options[name] !== undefined);
  if (given) throw new InputError(`${given} is an option for groups, and the task ${task} is not of type fof`);
  const { table, definition } = readCatalog(task, productsOf(task));
  const halos = Array.from(table.numbers("mass"), (mass) => ({ mass }));
  const result = massFunction({ conventions: definition, halos }, snapshot, massFunctionOptions.parse(options));
  return { result, unit: table.columns.mass.unit };
}

const perVolume = ({ attributes: { units } }: Snapshot): string | undefined => units && `1 / ${units.length}3`;

function columnsOf({ bins, conventions }: Counts, massUnit: string | undefined, snapshot: Snapshot): Table["columns"] {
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
    ...("resolvedMass" in conventions && {
      resolved: {
        values: bins.map(({ low }) => low >= conventions.resolvedMass),
        boolean: true,
        description: "whether the whole bin lies above the resolution limit, resolvedMass",
      },
    }),
  };
}

function plotOf(
  { bins, conventions, published }: Counts,
  massUnit: string | undefined,
  snapshot: Snapshot,
  hasSpectrum: boolean,
): LinePlot {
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
  const note = hasSpectrum ? " (no fit is published for these)" : " (the fit needs sigma8 and spectralIndex)";
  const series = published ? [counted, { label: published.label, x, y }] : [counted];
  const isOfGroups = "resolvedMass" in conventions;
  if (isOfGroups && bins.length > 0) {
    const ends = [(0.2 * conventions.binsPerDecade) / conventions.volume, Math.max(...bins.map(({ upper }) => upper))];
    series.push({ label: "resolution limit", x: ends.map(() => conventions.resolvedMass), y: ends, dashed: true });
  }
  return {
    title: `Halo mass function${atRedshift(conventions.fit?.redshift ?? snapshot.redshift)}${published ? "" : note}`,
    x: {
      label: withUnit(isOfGroups && conventions.mass !== "fof" ? `M${conventions.mass.slice(1)}` : "M", massUnit),
      log: true,
    },
    y: { label: withUnit("dn / dlog₁₀ M", perVolume(snapshot)), log: true },
    series,
  };
}
