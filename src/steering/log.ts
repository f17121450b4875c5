/**
 * The record of how a run was steered. A task's options at a step follow from the deck and this alone, so they are the
 * same for whoever runs that step, and whenever.
 */
import { existsSync, readFileSync } from "node:fs";
import { InputError } from "../errors.ts";
import { reading } from "../io/service.ts";
import type { Settings } from "../task/index.ts";

export const STEERING_LOG = "steering.jsonl";
export const STEERING_FORMAT = 1;

export interface SteeringRequest {
  readonly set?: Settings;
  /** Tasks that are to be due, whatever their triggers say. */
  readonly analyze?: readonly string[];
  /** False resumes. */
  readonly pause?: boolean;
  readonly checkpoint?: boolean;
  readonly stop?: boolean;
}

export interface SteeringEntry extends SteeringRequest {
  readonly format: number;
  /** The first step that is computed and analysed after it. */
  readonly step: number;
  /** When the request was taken, in ISO 8601. */
  readonly at?: string;
}

const isWords = (value: unknown): boolean => Array.isArray(value) && value.every((word) => typeof word === "string");

export function isSteeringRequest(value: unknown): value is SteeringRequest {
  const isRecord = (some: unknown): boolean => typeof some === "object" && some !== null && !Array.isArray(some);
  const { set = {}, analyze = [], pause = false, checkpoint = false, stop = false } = Object(value);
  return (
    [value, set].every(isRecord) &&
    [analyze, ...Object.values(set)].every(isWords) &&
    [pause, checkpoint, stop].every((flag) => typeof flag === "boolean")
  );
}

/** A last line that a crash has torn was never acted on, and is passed over. */
export function readSteeringLog(path: string): SteeringEntry[] {
  const lines = (existsSync(path) ? reading(path, "the steering log", () => readFileSync(path, "utf8")) : "").split(
    "\n",
  );
  return lines.flatMap((line, n) => {
    let entry: Partial<SteeringEntry> = {};
    try {
      entry = Object(JSON.parse(line));
    } catch {
      if (n === lines.length - 1 || line.trim() === "") return [];
    }
    const { format = 0, step = 0 } = entry;
    if (format > STEERING_FORMAT)
      throw new InputError(`${path} is of format ${format}, and the newest known is ${STEERING_FORMAT}; update Boxcar`);
    if (format === STEERING_FORMAT && Number.isInteger(step) && step > 0 && isSteeringRequest(entry))
      return [entry as SteeringEntry];
    throw new InputError(`${path}:${n + 1}: this is not a line of a steering log`);
  });
}

/** Those in force at a step, of the keys that start with `prefix`. */
export function settingsAt(entries: readonly SteeringEntry[], step: number, prefix = ""): Settings {
  const made = entries.filter((entry) => entry.step <= step).flatMap(({ set = {} }) => Object.entries(set));
  return Object.fromEntries([...new Map(made)].filter(([key, words]) => key.startsWith(prefix) && words.length > 0));
}

export function describeEntry({ step, set = {}, analyze, pause, checkpoint, stop }: SteeringEntry): string {
  const changes = Object.entries(set).map(
    ([key, words]) => `${key} = ${words.length > 0 ? words.join(" ") : "as in the deck"}`,
  );
  const actions = [
    checkpoint && "checkpoint",
    pause && !analyze && "pause",
    pause === false && "resume",
    stop && "stop",
  ].filter(Boolean);
  return [
    changes.length > 0 && `from step ${step}, ${changes.join(", ")}`,
    analyze && `at step ${step}, analyse ${analyze.join(", ")}${pause ? ", then pause" : ""}`,
    actions.length > 0 && `before step ${step}, ${actions.join(" and ")}`,
  ]
    .filter(Boolean)
    .join("; ");
}
