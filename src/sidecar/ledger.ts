/** The record of what happened to each task at each step. */
import { existsSync, readFileSync } from "node:fs";
import type { TryResult } from "../task/index.ts";
import type { Origin } from "./origin.ts";

/** Names in a run's folder. */
export const LEDGER_FILE = "ledger.jsonl";
export const SPILL_FOLDER = "spilled";
/** In a spill folder that lies outside it. */
export const OWNER_FILE = "owner.json";

export type Place = "insitu" | "sidecar" | "attach" | "offline";

/**
 * Each due task ends as `done`, `skipped` or `failed`. A try is `started`; one that fails with tries left is `retrying`,
 * and one that is cut short through no fault of the task's is `interrupted`, and does not count.
 * What is `superseded` no longer matches its origin: it has been set aside, and counts as never having been due.
 */
export type Status = (typeof STATUSES)[number];

const STATUSES = [
  "queued",
  "spilled",
  "started",
  "retrying",
  "interrupted",
  "done",
  "skipped",
  "failed",
  "superseded",
] as const;

/** One line of the ledger. */
export interface LedgerEntry extends Omit<TryResult, "status"> {
  readonly task: string;
  readonly step: number;
  readonly status: Status;
  readonly place: Place;
  /** Offline, the plotfile or array. */
  readonly input?: string;
  /** Offline, the name of the products' folder. In a run that is the step. */
  readonly label?: string;
  /** Format 1 has none. */
  readonly origin?: Partial<Origin>;
  /** Why it was skipped, spilled or placed where it was. */
  readonly reason?: string;
  /** Of the snapshot that was queued. */
  readonly bytes?: number;
  /** For how long its ranks had waited for its data, in seconds. */
  readonly transfer?: number;
  /** When the line was written, in ISO 8601. */
  readonly at?: string;
}

/** The ledger's only lines without a task: after this step, the ranks were shared out like this. */
export interface ResizeEntry {
  readonly step: number;
  readonly status: "resized";
  readonly compute: number;
  readonly sidecars: number;
  readonly reason: string;
}

/** What a line is about. */
export type Subject = Pick<LedgerEntry, "task" | "step" | "place" | "input" | "label">;

export const keyOf = ({ task, step, input }: Omit<Subject, "place">): string => `${task} ${input ?? step}`;

export const isFinal = ({ status }: Pick<LedgerEntry, "status">): boolean =>
  ["done", "skipped", "failed"].includes(status);

const TEXTS = ["place", "input", "reason", "kept", "error", "stack", "at"] as const;
const AMOUNTS = ["bytes", "try", "ranks", "seconds", "transfer"] as const;

const isSound = (entry: Record<string, unknown>): boolean =>
  Number.isInteger(entry.step) &&
  typeof entry.task === "string" &&
  STATUSES.includes(entry.status as Status) &&
  TEXTS.every((key) => entry[key] === undefined || typeof entry[key] === "string") &&
  AMOUNTS.every((key) => entry[key] === undefined || (typeof entry[key] === "number" && entry[key] >= 0)) &&
  (entry.label === undefined || /^\d+(-\d+)?$/.test(String(entry.label))) &&
  (entry.origin === undefined || entry.origin === Object(entry.origin)) &&
  (entry.products === undefined || Array.isArray(entry.products));

/** The lines about tasks. One that a crash has torn, or that is otherwise damaged, is passed over. */
export function readLedger(path: string): LedgerEntry[] {
  return (existsSync(path) ? readFileSync(path, "utf8") : "").split("\n").flatMap((line) => {
    try {
      const entry = JSON.parse(line);
      return isSound(entry) ? [entry] : [];
    } catch {
      return [];
    }
  });
}

/** The last line on each task's step, in order of step, but for those that have been superseded. */
export function latestLines(lines: readonly LedgerEntry[]): LedgerEntry[] {
  const latest = new Map(lines.map((entry) => [keyOf(entry), entry]));
  return [...latest.values()].filter(({ status }) => status !== "superseded").sort((a, b) => a.step - b.step);
}
