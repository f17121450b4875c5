/** Commands whose input is a saved tree. */
import type { Snapshot } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import { InputError } from "../../../src/errors.ts";
import { checkCellSize, type InputOptions, periodicAxes } from "../../../src/io/index.ts";
import type { Analysis } from "../../../src/task/index.ts";
import { massFunctionTaskWith } from "../mass-function/task.ts";
import { halosTaskWith } from "../task.ts";
import type { TreeConventions } from "./merge-tree.ts";
import type { HaloListOptions } from "./options.ts";
import { catalogsFrom, type TreeSource } from "./source.ts";
import { openTree } from "./storage/open.ts";
import { persistenceTask, subhalosTask } from "./tasks.ts";

/** Collective. The tree's snapshot, and a task for it that queries the tree where it would have built one. */
export function onSavedTree(
  comm: Communicator,
  folder: string,
  type: string,
  flags: Partial<HaloListOptions>,
  inputOptions: InputOptions = {},
): { snapshot: Snapshot; analysis: Analysis } {
  const tree = openTree(comm, folder);
  const source: TreeSource = (snapshot) => ({ ...tree, snapshot });
  const tasks: Record<string, Analysis> = {
    halos: halosTaskWith(catalogsFrom(source)),
    "mass-function": massFunctionTaskWith(catalogsFrom(source)),
    subhalos: subhalosTask(source),
    // It reads no cells, so it is given no field, and opens the tree on its own communicator.
    persistence: { ...persistenceTask((snapshot) => openTree(snapshot.comm, folder)), needs: () => ({}) },
  };
  if (!tasks[type]) {
    const commands = Object.keys(tasks).join(", ");
    throw new InputError(
      `${folder}: this is a merge tree, and ${type} needs a plotfile or an array; a tree serves ${commands}`,
    );
  }
  requireFit(folder, tree.conventions, flags);
  const { domain, cellSize } = tree.snapshot.geometry;
  checkCellSize(folder, domain.size, cellSize, inputOptions);
  periodicAxes(folder, domain.size, tree.conventions.periodic, inputOptions);
  // A tree has one field, so that is the default, whatever the simulation took for all matter.
  const { needs, run, ...rest } = tasks[type];
  const withField = (options: object): Record<string, unknown> => ({ ...options, field: tree.conventions.field });
  return {
    snapshot: tree.snapshot,
    analysis: {
      ...rest,
      needs: (options, available) => needs(withField(options), available),
      run: (context) => run({ ...context, options: withField(context.options) }),
    },
  };
}

function requireFit(folder: string, built: TreeConventions, flags: Partial<HaloListOptions>): void {
  const { field = built.field, connectivity = built.connectivity, integrals = [], means = [], weight = field } = flags;
  const refuse = (fact: string, cure: string): never => {
    throw new InputError(`${folder}: this tree ${fact}; ${cure}`);
  };
  if (field !== built.field) refuse(`is of ${built.field}`, `build another for --field ${field}`);
  if (connectivity !== built.connectivity) {
    refuse(`was built with ${built.connectivity} neighbours`, `build another for --connectivity ${connectivity}`);
  }
  if (flags.periodic === false && built.periodic.includes(true))
    refuse("is periodic", "build another for --no-periodic");
  const other = [...integrals, ...means, weight].find((name) => name !== field);
  if (other !== undefined) refuse(`holds only ${field}`, `to measure ${other}, give the plotfile itself`);
}
