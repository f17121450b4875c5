import { Condition } from "#src/task/condition/condition";
import { snapshotOf } from "../support/hierarchy.js";

/** Whether each condition holds, and on each level how many cells meet `where`. */
export function judge(comm, { data, conditions, where }) {
  const snapshot = snapshotOf(comm, data);
  const flags = new Condition(where).where(snapshot);
  return {
    holds: conditions.map((text) => new Condition(text).holds(snapshot)),
    counts: data.levels.map((_, level) => flags(level).sum()),
  };
}
