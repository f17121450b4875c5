/** Writes the ledger, and knows from it how often each task has been tried. */
import { appendFileSync, closeSync, fdatasyncSync, fstatSync, ftruncateSync, openSync } from "node:fs";
import { join } from "node:path";
import { writing } from "../../io/service.ts";
import type { Grant } from "../../task/index.ts";
import { isFinal, keyOf, LEDGER_FILE, type LedgerEntry, readLedger, type Subject } from "../ledger.ts";
import type { SteeringHistory } from "../origin.ts";
import type { LedgerService, QueueOptions, SnapshotIdentity, TaskRules } from "../protocol.ts";
import { Provenance, type ProvenanceOutput } from "./provenance/provenance.ts";
import type { TaskVersions } from "./provenance/versions.ts";

/** The run's folder and its user, as the service thread has them. */
export interface LedgerHost extends Omit<ProvenanceOutput, "record"> {
  readonly outDir: string;
  /** The job that holds the folder's lock. */
  readonly job: string;
  readonly versions: TaskVersions;
  readonly steering: SteeringHistory;
  requireLock(): void;
  show(entry: LedgerEntry): void;
}

export class LedgerWriter implements LedgerService {
  readonly rules: Map<string, TaskRules>;
  readonly provenance: Provenance;
  readonly #path: string;
  readonly #descriptor: number;
  readonly #host: LedgerHost;
  /** By key, of the tasks that have begun and not ended. */
  readonly #tries = new Map<string, number>();
  /** By task, then by key. */
  readonly #failures = new Map<string, Map<string, Subject>>();
  /** By task, when its latest try on other ranks than the simulation's began. */
  readonly #began = new Map<string, number>();
  /** The tries that have ended since `takeEnded`. None is kept until somebody asks. */
  #ended: LedgerEntry[] | undefined;

  constructor({ rules, pending, inputs }: QueueOptions, host: LedgerHost) {
    const { outDir, versions, steering, saveVersions, say, oldNumber } = host;
    this.rules = new Map(rules.map((task) => [task.name, task]));
    this.#path = join(outDir, LEDGER_FILE);
    this.#descriptor = writing(this.#path, () => openSync(this.#path, "a"));
    this.#host = host;
    this.provenance = new Provenance(
      { outDir, ledger: readLedger(this.#path), versions, tasks: this.rules, steering, inputs },
      { record: (entry) => this.record(entry), saveVersions, say, oldNumber },
    );
    for (const entry of pending.history) this.#count(entry);
    for (const entry of pending.unrecorded) this.record(entry);
  }

  rulesOf(task: string): TaskRules {
    return this.rules.get(task) as TaskRules;
  }

  /** The try is in the ledger before it begins, so that it counts even if it ends the job. */
  begin(subject: Subject, snapshot?: SnapshotIdentity): Grant {
    this.#host.requireLock();
    const previous = this.provenance.prepare(subject, snapshot);
    const tried = this.#tries.get(keyOf(subject)) ?? 0;
    const refusal = this.#reasonToRefuse(subject, tried);
    if (!refusal) this.record({ ...subject, status: "started", try: tried + 1 });
    if (subject.place !== "insitu") this.#began.set(subject.task, performance.now());
    return {
      try: tried + 1,
      isLast: refusal !== undefined || tried >= this.rulesOf(subject.task).retries,
      refusal,
      settings: this.#host.steering.optionsAt(subject.task, subject.step),
      previous,
      owner: this.#host.job,
    };
  }

  record(given: LedgerEntry, snapshot?: SnapshotIdentity): void {
    const entry = this.provenance.annotate(given, snapshot);
    this.append(entry);
    this.#count(entry);
    this.provenance.note(entry);
    if (entry.seconds !== undefined) this.#ended?.push(entry);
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

  takeEnded(): LedgerEntry[] {
    const ended = this.#ended ?? [];
    this.#ended = [];
    return ended;
  }

  secondsRunning(task: string): number {
    return (performance.now() - (this.#began.get(task) ?? performance.now())) / 1000;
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

  #reasonToRefuse(subject: Subject, tried: number): string | undefined {
    const { retries, keepsState, uses } = this.rulesOf(subject.task);
    if (tried > retries)
      return `the job ended during ${tried === 1 ? "its only try" : `the last of its ${tried} tries`}`;
    const [gap] = (keepsState && this.#failures.get(subject.task)?.values()) || [];
    if (gap && gap.step <= subject.step) return `it keeps state, and has failed at step ${gap.step}`;
    const broken = uses.find((task) => this.#failures.get(task)?.has(keyOf({ ...subject, task })));
    return broken && `it uses ${broken}, which has failed`;
  }

  #count(entry: LedgerEntry): void {
    const { task, status } = entry;
    const key = keyOf(entry);
    const change = Number(status === "started") - Number(status === "interrupted");
    if (isFinal(entry) || status === "superseded") this.#tries.delete(key);
    else if (change !== 0) this.#tries.set(key, Math.max(0, (this.#tries.get(key) ?? 0) + change));
    if (status === "superseded") this.#failures.get(task)?.delete(key);
    if (status === "failed") this.#failures.set(task, (this.#failures.get(task) ?? new Map()).set(key, entry));
  }
}
