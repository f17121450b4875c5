import type { z } from "zod";
import { InputError } from "../../../src/errors.ts";
import { linePlot, type Table } from "../../../src/io/index.ts";
import { type AnalysisContext, defaultField, defineAnalysis } from "../../../src/task/index.ts";
import { finderOptions, groupingOf } from "../finder.ts";
import { type Grouping, groupingOptions, speciesToGroup } from "../fof/options.ts";
import { type Definition, definitionOptions } from "../options.ts";
import { integralUnit } from "../table.ts";
import { checkNoDefinition, definitionIn, readCatalog, readGroups, usedTask, usedTaskOption } from "../used-task.ts";
import { traceGroups } from "./groups.ts";
import { extendHistory, plotOf } from "./history.ts";
import type { Generation } from "./links.ts";
import type { Members } from "./members.ts";
import { readMembers, writeMembers } from "./members-file.ts";
import { readSaved, type Saved, tablesOf } from "./tables.ts";
import { defaultSpecies, type TraceState, traceHalos, traceOptions } from "./trace.ts";

const DEFINITIONS = {
  member: "a particle belongs to the halo that has the leaf cell in which it lies",
  descendant: "the halo of the next step with the most of a halo's particles, if at least minShared",
  mainProgenitor: "of the halos with one descendant, the one that gives it the most particles",
  ties: "go to the heavier halo, then to the lower id",
};

const taskOptions = traceOptions.extend({ halos: usedTaskOption, ...finderOptions.shape });

type Context = AnalysisContext<z.output<typeof taskOptions>>;

/** Writes branches.ecsv, links.ecsv, history.ecsv, members.npy and merger-tree.svg. */
export const mergerTreeTask = defineAnalysis({
  options: taskOptions,
  keepsState: true,
  uses: usedTask,
  needs(options, available) {
    checkNoDefinition(options, "field");
    if (groupingOf(options)) return { particles: [speciesToGroup(options, available)] };
    return {
      fields: [options.field ?? defaultField(available, "matter")],
      particles: [options.species ?? defaultSpecies(available)],
    };
  },
  run(context) {
    const { snapshot, comm, out } = context;
    const { saved, state } = resume(context);
    const grouping = groupingIn(context);
    const trace = grouping ? stepOfGroups(context, grouping, state) : stepOfCells(context, state);
    const members = writeMembers(comm, out.folder(), trace.members);
    const { generation, massUnit } = trace;
    if (!generation) return undefined;
    const moment = snapshot.attributes.scaleFactor ?? snapshot.step;
    const history = saved ? extendHistory(saved.history, generation, saved.moment, moment) : [];
    const conventions = { previousStep: saved?.generation.step ?? null, ...trace.conventions };
    const tables = tablesOf({ generation, history, moment, members }, conventions, massUnit);
    for (const [name, table] of Object.entries(tables)) out.table(name, table);
    out.file(
      "merger-tree.svg",
      linePlot(plotOf(history, generation, { moment, redshift: snapshot.redshift, massUnit })),
    );
    return { conventions, halos: generation.halos, links: generation.links };
  },
});

/** Only the members are of use on ranks other than 0. */
interface Step {
  readonly members: Members;
  readonly generation: Generation | undefined;
  readonly conventions: Table["meta"];
  readonly massUnit: string;
}

/** Collective. */
function stepOfCells(context: Context, state: TraceState | undefined): Step {
  const { snapshot, options } = context;
  const { species = defaultSpecies(snapshot), minShared } = options;
  const { members, generation, catalog } = traceHalos(snapshot, state, {
    ...definitionOf(context),
    species,
    minShared,
  });
  return {
    members,
    generation,
    conventions: catalog && { ...definitionIn(catalog.conventions), species, minShared, definitions: DEFINITIONS },
    massUnit: catalog ? integralUnit(catalog.conventions.field, snapshot) : "",
  };
}

/** Collective. */
function stepOfGroups({ snapshot, options }: Context, grouping: Grouping, state: TraceState | undefined): Step {
  const { minShared } = options;
  const { members, generation, conventions } = traceGroups(snapshot, state, { ...grouping, minShared });
  const definitions = { ...DEFINITIONS, member: "a particle belongs to its friends-of-friends group" };
  const massUnit = snapshot.attributes.units?.mass ?? "";
  return { members, generation, conventions: { ...conventions, minShared, definitions }, massUnit };
}

/** Collective. Undefined for halos of cells. Another task's groups are found again, with its options. */
function groupingIn({ snapshot, comm, options, productsOf }: Context): Grouping | undefined {
  const { halos: task, species = defaultSpecies(snapshot) } = options;
  if (task === undefined) return groupingOf(options);
  const theirs = comm.fromRoot(() => readGroups({ ...options, species }, productsOf(task))?.conventions);
  return theirs && groupingOptions.parse({ ...theirs, periodic: theirs.periodic.includes(true) });
}

/** Collective. The products of the step before, if any. Only rank 0 gets the tables. */
function resume({ comm, previous }: AnalysisContext<unknown>): { saved?: Saved; state?: TraceState } {
  if (previous === undefined) return {};
  const saved = comm.rank === 0 ? readSaved(previous) : undefined;
  const members = readMembers(comm, previous, comm.broadcast(saved?.members));
  return { saved, state: { members, generation: saved?.generation } };
}

/** Collective. A catalog does not list its halos' cells, so they are found again, with the other task's options. */
function definitionOf({
  snapshot,
  comm,
  options,
  productsOf,
}: AnalysisContext<Definition & { halos?: string }>): Definition {
  const { halos: task, field = defaultField(snapshot, "matter") } = options;
  if (task === undefined) return definitionOptions.parse(options);
  const theirs = comm.fromRoot(() => readCatalog(task, productsOf(task)).definition);
  if (theirs.field !== field)
    throw new InputError(`the task ${task} searches ${theirs.field}, so set this task's option "field" to that too`);
  return definitionOptions.parse({ ...theirs, periodic: theirs.periodic.includes(true) });
}
