import { differenceOf, type InputState, type Origin, type Recomputation } from "../../origin.ts";
import type { TaskRules } from "../../protocol.ts";
import type { ProductIndex, ProductRecord } from "./product-index.ts";

/** For each such product, why. */
export type Stale = Map<ProductRecord, string>;

const TASK_CHANGED = "the task's options or code have changed";
const UNKNOWN = "nothing records what made them";

const isUnknown = ({ status, origin }: ProductRecord): boolean => status === undefined && origin.task === undefined;

/** A task that is not in the deck now can only be held to its data. */
function differenceFrom(record: ProductRecord, present: Partial<Origin>): ReturnType<typeof differenceOf> {
  return differenceOf(record.origin, { ...present, task: present.task ?? record.origin.task });
}

/** Products of earlier steps stay as they were made, since those steps will not come again. */
export function staleSteps(index: ProductIndex, tasks: ReadonlyMap<string, TaskRules>, steps: Recomputation): Stale {
  const stale: Stale = new Map();
  let divergence = Infinity;
  for (const record of index.all()) {
    const { step, task, origin } = record;
    if (isUnknown(record)) stale.set(record, UNKNOWN);
    else if (step < steps.first) continue;
    else if (step > steps.last) stale.set(record, "the run now ends before their steps");
    else if (origin.time === undefined) stale.set(record, UNKNOWN);
    else {
      const time = step === steps.first ? (steps.time ?? origin.time) : origin.time;
      const difference = differenceFrom(record, index.originOf(record, { time }));
      // For a task that keeps state the data is also that of its earlier steps, which says nothing of the simulation.
      const isOfTheRun = time !== origin.time || tasks.get(task)?.keepsState === false;
      if (difference === "data" && isOfTheRun) divergence = Math.min(divergence, step);
      if (difference === "data" || step >= divergence) stale.set(record, "the run's steps or inputs have changed");
      else if (difference === "task") stale.set(record, TASK_CHANGED);
    }
  }
  return withDependants(index, tasks, stale);
}

/** Products of a plotfile that is neither among the `inputs` nor `abandoned` stay as they were made. */
export function staleInputs(
  index: ProductIndex,
  tasks: ReadonlyMap<string, TaskRules>,
  inputs: ReadonlyMap<string, InputState>,
  abandoned: ReadonlySet<string>,
): Stale {
  const stale: Stale = new Map();
  for (const record of index.all()) {
    const input = inputs.get(record.input ?? "");
    if (isUnknown(record)) stale.set(record, UNKNOWN);
    if (abandoned.has(record.input ?? "")) stale.set(record, "the simulation has been run again since their plotfiles");
    if (!input) continue;
    // Format 1 recorded only when the task ran, so a plotfile that is older than that is the one which it had.
    if (input.modified < Date.parse(record.at ?? "")) record.origin = { data: input.data, ...record.origin };
    const difference = differenceFrom(record, index.originOf(record, { data: input.data }));
    if (difference) stale.set(record, difference === "data" ? "their plotfiles have changed" : TASK_CHANGED);
    else if (record.status === "done" && !index.isCommitted(record)) stale.set(record, "they have been removed");
  }
  return withDependants(index, tasks, stale);
}

/** Adds those that have read a stale product: another task's at their step, or their own task's at the step before. */
function withDependants(index: ProductIndex, tasks: ReadonlyMap<string, TaskRules>, stale: Stale): Stale {
  if (stale.size === 0) return stale;
  const brokenHistories = new Set<string>();
  const isStale = (record: ProductRecord | undefined): boolean => {
    if (!record) return false;
    const { keepsState = false, uses = [] } = tasks.get(record.task) ?? {};
    const history = `${record.task} ${record.origin.series}`;
    const readsStale = brokenHistories.has(history) || uses.some((task) => isStale(index.find({ ...record, task })));
    if (readsStale && !stale.has(record)) stale.set(record, "they were made from products that are set aside");
    if (keepsState && stale.has(record)) brokenHistories.add(history);
    return stale.has(record);
  };
  for (const record of index.all()) isStale(record);
  return stale;
}
