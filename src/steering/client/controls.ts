/** What can be steered of a task, and within which limits. */

import { z } from "zod";
import type { Snapshot } from "../../amr/index.ts";
import { formatValues } from "../../io/index.ts";
import { cadenceKeys, levelOptionsOf, type Task } from "../../scheduler/index.ts";
import type { Control } from "../requests.ts";

type Shape = Pick<Control, "kind" | "choices" | "min" | "max">;
type JsonSchema = z.core.JSONSchema.JSONSchema;

/** Zod bounds every whole number by the safe integers, which is no limit to speak of. */
const bound = (value: unknown): number | undefined =>
  typeof value === "number" && Math.abs(value) < Number.MAX_SAFE_INTEGER ? value : undefined;

function shapeOf(schema: JsonSchema): Shape | undefined {
  const choices = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  if (choices) return { kind: "choice", choices: choices.map(String) };
  if (schema.type === "boolean" || schema.type === "string")
    return { kind: schema.type === "string" ? "field" : "boolean" };
  if (schema.type === "number" || schema.type === "integer") {
    const min = schema.minimum ?? schema.exclusiveMinimum;
    const max = schema.maximum ?? schema.exclusiveMaximum;
    return { kind: schema.type, min: bound(min), max: bound(max) };
  }
  const parts = (
    schema.anyOf ??
    schema.prefixItems ??
    (schema.type === "array" ? [schema.items ?? []].flat() : [])
  ).map((part) => shapeOf(Object(part)));
  if (parts.length === 0 || parts.includes(undefined)) return undefined;
  const kinds = parts.map((part) => part?.kind);
  if (kinds.every((kind) => kind === "choice"))
    return { kind: "choice", choices: parts.flatMap((part) => part?.choices ?? []) };
  return { kind: kinds.includes("field") ? "field" : "list" };
}

/**
 * Free text could be a path or a command, marked as such or not. So it is steerable only if it names fields, which
 * shows when a sum that is put in its place comes back among the task's needs.
 */
function namesFields({ analysis, options }: Task, name: string, isList: boolean, snapshot: Snapshot): boolean {
  const probe = Array(3).fill(snapshot.fields[0]?.name).join("+");
  try {
    return analysis.needs({ ...options, [name]: isList ? [probe] : probe }, snapshot).fields?.includes(probe) ?? false;
  } catch {
    return false;
  }
}

function describe(option: z.ZodType): JsonSchema {
  try {
    return z.toJSONSchema(option, { io: "input", unrepresentable: "any" });
  } catch {
    return {};
  }
}

/** A number with all its digits, and from a million up with an exponent if that is shorter: 1.5e13. */
function typedNumber(value: number): string {
  const plain = String(value).replace("+", "");
  const scientific = value.toExponential().replace("+", "");
  const isExtreme = Math.abs(value) >= 1e6 || Math.abs(value) < 1e-3;
  return isExtreme && scientific.length < plain.length ? scientific : plain;
}

/** An option's value, or values, as a deck would have them. */
export const typedValue = (value: unknown): string =>
  formatValues([value ?? []].flat().map((one) => (typeof one === "number" ? typedNumber(one) : String(one))));

/** Of a task as it stands. `places` are those that it may be moved to. */
export function controlsOf(task: Task, places: readonly string[], snapshot: Snapshot): Control[] {
  const ranges = task.analysis.ranges?.(task.options, snapshot.geometry) ?? {};
  for (const name of levelOptionsOf(task)) ranges[name] = [[0, snapshot.levels.length - 1]];
  const control = (name: string, value: unknown, shape: Shape, description?: string): Control => ({
    key: `analysis.${task.name}.${name}`,
    task: task.name,
    name,
    ...shape,
    ...(ranges[name]?.length === 1 && { min: ranges[name][0][0], max: ranges[name][0][1] }),
    value: typedValue(value),
    description,
  });
  const own = (shape: Readonly<Record<string, z.ZodType>>, values: object): Control[] =>
    Object.entries(shape).flatMap(([name, option]) => {
      const schema = describe(option);
      const { file, deckKey } = option.meta?.() ?? {};
      const found = file || deckKey ? undefined : shapeOf(schema);
      if (!found || (found.kind === "field" && !namesFields(task, name, schema.type === "array", snapshot))) return [];
      return control(name, Object(values)[name], found, schema.description);
    });
  const where = "insitu makes the products on the simulation's ranks; sidecar ships the data, and makes them there";
  return [
    ...own(task.analysis.options?.shape ?? {}, task.options),
    ...own(cadenceKeys.shape, task),
    ...(places.length > 0 ? [control("place", task.place, { kind: "choice", choices: places }, where)] : []),
  ];
}
