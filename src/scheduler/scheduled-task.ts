/** A task together with when and where it runs. */

import type { Place, Policy, TaskRules } from "../sidecar/index.ts";
import type { RunnableTask, TaskDefinition } from "../task/index.ts";
import type { Triggers } from "./triggers.ts";

export interface Task extends RunnableTask, Triggers {
  /** Where it runs if there are sidecars, and on which group of them. */
  readonly place: Exclude<Place, "offline"> | "auto";
  readonly group: string;
  readonly policy: Policy;
  readonly retries: number;
}

export const rulesOf = ({ name, policy, retries, analysis, uses }: Task, definition?: TaskDefinition): TaskRules => ({
  name,
  policy,
  retries,
  keepsState: analysis.keepsState ?? false,
  uses,
  definition,
});
