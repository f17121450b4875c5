/** The files of a run that grow by lines. Only what is new in them is read. */
import type { LedgerEntry } from "../../src/sidecar/service.ts";
import { describeEntry, isSteeringRequest, STEERING_LOG, type SteeringEntry } from "../../src/steering/service.ts";
import { type RunFolder, readPart } from "./folder.ts";
import type { Moment, Stage } from "./protocol.ts";
import { TaskSummary } from "./task-summary.ts";

const CHUNK_BYTES = 1 << 24;

export type StepRow = Moment & Record<Stage, number>;

/** Damaged text gives an empty object. */
export function parsed<Value>(text: string): Partial<Value> {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {};
  }
}

/** What has been read since the run last started or restarted, which is when its files may be cut or replaced. */
export class History {
  readonly steps: StepRow[] = [];
  readonly summaries = new Map<string, TaskSummary>();
  /** The steering log, in words. */
  readonly steering: string[] = [];
  readonly #offsets = new Map<string, { inode: number; offset: number }>();

  /** False if a file is no longer the one that was read. */
  readNewLines(folder: RunFolder): boolean {
    return [
      this.#follow(folder, "steps.csv", (line) => this.#noteStep(line)),
      this.#follow(folder, "ledger.jsonl", (line) => this.#noteTask(line)),
      this.#follow(folder, STEERING_LOG, (line) => this.#noteSteering(line)),
    ].every(Boolean);
  }

  #noteStep(line: string): void {
    const [step, time, redshift, , compute, analysis, transfer, wait] = line.split(",").map(Number.parseFloat);
    if (!Number.isFinite(step + compute + analysis + transfer + wait)) return;
    const moment = { step, time, redshift: Number.isNaN(redshift) ? undefined : redshift };
    this.steps.push({ ...moment, compute, analysis, transfer, wait });
  }

  #noteTask(line: string): void {
    const entry = parsed<LedgerEntry>(line);
    if (typeof entry.task !== "string") return;
    const summary = this.summaries.get(entry.task) ?? new TaskSummary();
    this.summaries.set(entry.task, summary);
    summary.note(entry);
  }

  #noteSteering(line: string): void {
    const entry = parsed<SteeringEntry>(line);
    if (entry.step && isSteeringRequest(entry)) this.steering.push(describeEntry(entry as SteeringEntry));
  }

  #follow(folder: RunFolder, name: string, take: (line: string) => void): boolean {
    const found = folder.file(name);
    if (!found) return !this.#offsets.has(name);
    const place = this.#offsets.get(name) ?? { inode: found.stats.ino, offset: 0 };
    if (place.inode !== found.stats.ino || place.offset > found.stats.size) return false;
    this.#offsets.set(name, place);
    while (place.offset < found.stats.size) {
      const bytes = readPart(found, CHUNK_BYTES, place.offset);
      const whole = bytes.lastIndexOf("\n") + 1;
      if (whole === 0) break;
      for (const line of bytes.toString("utf8", 0, whole - 1).split("\n")) take(line);
      place.offset += whole;
    }
    return true;
  }
}
