/** The queue's policies: what happens to a task's steps when snapshots come faster than it can take them. */

export const POLICIES = ["spill", "block", "drop", "latest"] as const;
export type Policy = (typeof POLICIES)[number];

export interface PolicyRules {
  /** What a new step does to the task's own steps that have not begun. */
  readonly waitingSteps: "keep" | "skip";
  /** What becomes of a new step that does not fit in the queue beside the task's others. */
  readonly whenFull: "admit" | "wait" | "skip";
  /** Whether the task's snapshots go to the disk past the high-water mark. */
  readonly spillsEarly: boolean;
  /** Whether other snapshots may go to the disk to make room for one of the task's. */
  readonly displacesOthers: boolean;
}

export const POLICY_RULES: Readonly<Record<Policy, PolicyRules>> = {
  spill: { waitingSteps: "keep", whenFull: "admit", spillsEarly: true, displacesOthers: true },
  block: { waitingSteps: "keep", whenFull: "wait", spillsEarly: false, displacesOthers: false },
  drop: { waitingSteps: "keep", whenFull: "skip", spillsEarly: false, displacesOthers: true },
  latest: { waitingSteps: "skip", whenFull: "admit", spillsEarly: false, displacesOthers: true },
};

/** A task that keeps state cannot have such a policy. */
export function skipsSteps(policy: Policy): boolean {
  const { waitingSteps, whenFull } = POLICY_RULES[policy];
  return waitingSteps === "skip" || whenFull === "skip";
}

/** The ledger's reason for a step that `whenFull` skips. A task that is skipped with one that it uses has that one's. */
export const reasonWhenFull = (policy: Policy): string => `${policy}: the queue was full`;

/** The same for a step that `waitingSteps` skips, when the step `newer` arrives. */
export const reasonWhenReplaced = (policy: Policy, newer: number): string => `${policy}: step ${newer} took its place`;
