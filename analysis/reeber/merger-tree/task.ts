import { InputError } from "../../../src/errors.ts";
import { linePlot } from "../../../src/io/index.ts";
import { type AnalysisContext, defaultField, defineAnalysis } from "../../../src/task/index.ts";
import { type Definition, definitionOptions } from "../options.ts";
import { integralUnit } from "../table.ts";
import { checkNoDefinition, definitionIn, readCatalog, usedTask, usedTaskOption } from "../used-task.ts";
import { extendHistory, plotOf } from "./history.ts";
import { readMembers, writeMembers } from "./members-file.ts";
import { readSaved, type Saved, tablesOf } from "./tables.ts";
import { defaultSpecies, type TraceState, traceHalos, traceOptions } from "./trace.ts";

const DEFINITIONS = {
  member: "a particle belongs to the halo that has the leaf cell in which it lies",
  descendant: "the halo of the next step with the most of a halo's particles, if at least minShared",
  mainProgenitor: "of the halos with one descendant, the one that gives it the most particles",
  ties: "go to the heavier halo, then to the lower id",
};

/** Writes branches.ecsv, links.ecsv, history.ecsv, members.npy and merger-tree.svg. */
export const mergerTreeTask = defineAnalysis({
  options: traceOptions.extend({ halos: usedTaskOption }),
  keepsState: true,
  uses: usedTask,
  needs(options, available) {
    checkNoDefinition(options, "field");
    return {
      fields: [options.field ?? defaultField(available, "matter")],
      particles: [options.species ?? defaultSpecies(available)],
    };
  },
  run(context) {
    const { snapshot, comm, options, out } = context;
    const { species = defaultSpecies(snapshot), minShared } = options;
    const { saved, state } = resume(context);
    const trace = traceHalos(snapshot, state, { ...definitionOf(context), species, minShared });
    const members = writeMembers(comm, out.folder(), trace.members);
    const { generation, catalog } = trace;
    if (!generation || !catalog) return undefined;
    const moment = snapshot.attributes.scaleFactor ?? snapshot.step;
    const history = saved ? extendHistory(saved.history, generation, saved.moment, moment) : [];
    const massUnit = integralUnit(catalog.conventions.field, snapshot);
    const conventions = {
      previousStep: saved?.generation.step ?? null,
      ...definitionIn(catalog.conventions),
      species,
      minShared,
      definitions: DEFINITIONS,
    };
    const tables = tablesOf({ generation, history, moment, members }, conventions, massUnit);
    for (const [name, table] of Object.entries(tables)) out.table(name, table);
    out.file(
      "merger-tree.svg",
      linePlot(plotOf(history, generation, { moment, redshift: snapshot.redshift, massUnit })),
    );
    return { conventions, halos: generation.halos, links: generation.links };
  },
});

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
