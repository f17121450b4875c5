/** Writes the ledger, and knows from it how often each task has been tried. It lives on rank 0's service thread. */

import { appendFileSync, closeSync, fdatasyncSync, fstatSync, ftruncateSync, openSync } from "node:fs";
import { join } from "node:path";
import { writing } from "../io/service.ts";
import { isFinal, keyOf, LEDGER_FILE, type LedgerEntry, readLedger, type Subject } from "./ledger.ts";
import type { RunInputs } from "./provenance/origin.ts";
import type { IndexedTask, SnapshotIdentity } from "./provenance/product-index.ts";
import { Provenance, type ProvenanceOutput } from "./provenance/provenance.ts";
import type { TaskVersions } from "./provenance/versions.ts";
import {
  readSteeringLog,
  type Settings,
  STEERING_LOG,
  type SteeringEntry,
  settingsAt,
  withoutKeys,
} from "./steering-log.ts";

/** What happens to a step when the queue is full. */
export type Policy = "spill" | "block" | "drop" | "latest";

/** What the service thread knows of a task. */
export interface TaskRules extends IndexedTask {
  readonly name: string;
  readonly policy: Policy;
  readonly retries: number;
}

/** Leave to try a task once. */
export interface Permit {
  readonly try: number;
  /** If this one fails, the snapshot is to be kept. */
  readonly isLast: boolean;
  /** Why it must fail without being run. */
  readonly refusal: string | undefined;
  /** How the task had been steered by this step. */
  readonly settings: Settings;
  /** The label of the task's products at its step before, which hold its state if it keeps any. */
  readonly previous?: string;
  /** The job that must still hold the folder's lock when the products are committed. An attached job outlives it. */
  readonly owner?: string;
}

export interface BooksSetting {
  readonly outDir: string;
  readonly rules: readonly TaskRules[];
  /** The ledger's earlier lines whose tries and failures still count. */
  readonly history: readonly LedgerEntry[];
  /** Undefined offline. */
  readonly inputs: RunInputs | undefined;
  /** Keys for which the deck counts, however they were steered. */
  readonly overridden?: readonly string[];
}

/** The run's folder and its user, as the service thread has them. */
export interface BooksHost extends Omit<ProvenanceOutput, "record"> {
  /** That holds the folder's lock. */
  readonly job: string;
  readonly versions: TaskVersions;
  requireLock(): void;
  show(entry: LedgerEntry): void;
}

export class Books {
  readonly rules: Map<string, TaskRules>;
  readonly provenance: Provenance;
  readonly #path: string;
  readonly #descriptor: number;
  readonly #host: BooksHost;
  readonly #steeringPath: string;
  readonly #steering: SteeringEntry[];
  /** Of the tasks that have begun and not ended. */
  readonly #tries = new Map<string, number>();
  /** By task, then by key. */
  readonly #failures = new Map<string, Map<string, Subject>>();

  constructor({ outDir, rules, history, inputs, overridden = [] }: BooksSetting, host: BooksHost) {
    const path = join(outDir, LEDGER_FILE);
    this.rules = new Map(rules.map((task) => [task.name, task]));
    this.#path = path;
    this.#steeringPath = join(outDir, STEERING_LOG);
    this.#steering = readSteeringLog(this.#steeringPath).map((entry) => withoutKeys(entry, overridden));
    this.#descriptor = writing(path, () => openSync(path, "a"));
    this.#host = host;
    this.provenance = new Provenance(
      {
        outDir,
        ledger: readLedger(path),
        versions: host.versions,
        tasks: this.rules,
        steering: this.#steering,
        inputs,
      },
      {
        record: (entry) => this.record(entry),
        saveVersions: host.saveVersions,
        say: host.say,
        oldNumber: host.oldNumber,
      },
    );
    for (const entry of history) this.#count(entry);
  }

  /** The try is in the ledger before it begins, so that it counts even if it ends the job. */
  begin(subject: Subject, snapshot?: SnapshotIdentity): Permit {
    this.#host.requireLock();
    const previous = this.provenance.prepare(subject, snapshot);
    const { retries, keepsState, uses } = this.rules.get(subject.task) as TaskRules;
    const tried = this.#tries.get(keyOf(subject)) ?? 0;
    const earlier = keepsState ? this.#failures.get(subject.task)?.values() : undefined;
    const gap = earlier?.next().value;
    const broken = uses.find((task) => this.#failures.get(task)?.has(keyOf({ ...subject, task })));
    let refusal: string | undefined;
    if (tried > retries)
      refusal = `the job ended during ${tried === 1 ? "its only try" : `the last of its ${tried} tries`}`;
    else if (gap && gap.step <= subject.step) refusal = `it keeps state, and has failed at step ${gap.step}`;
    else if (broken) refusal = `it uses ${broken}, which has failed`;
    if (!refusal) this.record({ ...subject, status: "started", try: tried + 1 });
    const settings = settingsAt(this.#steering, subject.step, `analysis.${subject.task}.`);
    const isLast = refusal !== undefined || tried >= retries;
    return { try: tried + 1, isLast, refusal, settings, previous, owner: this.#host.job };
  }

  /** They are on the disk before anything is done by them, so no product can be found that the log does not explain. */
  steer(entries: readonly SteeringEntry[]): void {
    this.#host.requireLock();
    const text = entries.map((entry) => `${JSON.stringify(entry)}\n`).join("");
    writing(this.#steeringPath, () => appendFileSync(this.#steeringPath, text, { flush: true }));
    this.#steering.push(...entries);
  }

  /** The first line on a task's step comes with its `snapshot`. */
  record(given: LedgerEntry, snapshot?: SnapshotIdentity): void {
    const entry = this.provenance.annotate(given, snapshot);
    this.append(entry);
    this.#count(entry);
    this.provenance.note(entry);
    this.#host.show(entry);
  }

  /** A line that does not fit on the disk is taken back. */
  append(line: object): void {
    this.#host.requireLock();
    writing(this.#path, () => {
      const { size } = fstatSync(this.#descriptor);
      try {
        appendFileSync(this.#descriptor, `${JSON.stringify({ ...line, at: new Date().toISOString() })}\n`);
      } catch (error) {
        if (fstatSync(this.#descriptor).size > size) ftruncateSync(this.#descriptor, size);
        throw error;
      }
    });
  }

  flush(): void {
    writing(this.#path, () => fdatasyncSync(this.#descriptor));
  }

  close(): void {
    closeSync(this.#descriptor);
    try {
      this.provenance.save();
    } catch {
      // The ledger has every origin, so the next job in this folder lists the steps again.
    }
  }

  #count(entry: LedgerEntry): void {
    const { task, status } = entry;
    const key = keyOf(entry);
    const change = Number(status === "started") - Number(status === "interrupted");
    if (status === "superseded") this.#failures.get(task)?.delete(key);
    if (isFinal(entry) || status === "superseded") this.#tries.delete(key);
    else if (change !== 0) this.#tries.set(key, Math.max(0, (this.#tries.get(key) ?? 0) + change));
    if (status === "failed") this.#failures.set(task, (this.#failures.get(task) ?? new Map()).set(key, entry));
  }
}
