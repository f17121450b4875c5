import type { SnapshotHeader } from "../amr/index.ts";
import { InputError } from "../errors.ts";

/**
 * The field to analyse when the user names none: all matter if that is preferred and the simulation says what it is,
 * else `density`, else the only field. A task's own snapshot gives the same answer as the whole one.
 */
export function defaultField({ attributes, fields }: SnapshotHeader, prefer?: "matter"): string {
  const names = fields.map(({ name }) => name);
  const { matterField } = attributes;
  if (matterField && (prefer === "matter" || !matterField.split("+").includes("density"))) return matterField;
  if (matterField || names.includes("density")) return "density";
  if (names.length === 1) return names[0];
  throw new InputError(
    `there is no field "density", so say which field to analyse, with --field or a task's key analysis.TASK.field; there are: ${names.join(", ")}`,
  );
}
