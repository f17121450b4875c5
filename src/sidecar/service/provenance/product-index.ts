/** Knows the origin of every product in a run's folder, from the ledger. It lives on rank 0's service thread. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { byNumber, fingerprintOf } from "../../../io/service.ts";
import { Labels, labelsIn, PRODUCTS_FOLDER, stepLabel } from "../../../task/service.ts";
import type { LedgerEntry, Status, Subject } from "../../ledger.ts";
import { type Origin, type RunInputs, type SteeringHistory, stepFingerprint, taskFingerprint } from "../../origin.ts";
import type { SnapshotIdentity, TaskRules } from "../../protocol.ts";
import { changedOptions, stretchesOf, type TaskVersion, type TaskVersions } from "./versions.ts";

/** One task at one step, whether it is queued, under way or over. */
export interface ProductRecord extends Subject {
  readonly label: string;
  /** Undefined for a folder that the ledger does not know. */
  status: Status | undefined;
  /** A folder of format 1 recorded none. */
  origin: Partial<Origin>;
  /** When the ledger's last line on it was written. */
  at?: string;
}

export interface IndexSources {
  readonly outDir: string;
  readonly ledger: readonly LedgerEntry[];
  readonly versions: TaskVersions;
  /** These two grow as the run goes. */
  readonly tasks: ReadonlyMap<string, TaskRules>;
  readonly steering: SteeringHistory;
  /** Undefined offline. */
  readonly inputs: RunInputs | undefined;
}

export class ProductIndex {
  readonly #sources: IndexSources;
  /** By task, then by label. */
  readonly #records = new Map<string, Map<string, ProductRecord>>();
  readonly #versions: Map<string, TaskVersion[]>;
  /** By task and series, the last of its products. It spares most searches for the one before. */
  readonly #latest = new Map<string, ProductRecord>();

  constructor(sources: IndexSources) {
    this.#sources = sources;
    this.#versions = new Map(Object.entries(sources.versions).map(([task, versions]) => [task, [...versions]]));
    const labels = new Labels();
    for (const entry of sources.ledger) {
      const label = entry.input === undefined ? undefined : labels.of(entry.input, entry.step);
      this.note({ ...entry, label: entry.label ?? label });
    }
    this.#addUnknownFolders();
    this.#latest.clear();
    for (const record of this.all())
      record.origin = { ...record.origin, task: record.origin.task ?? this.#assumedFingerprint(record) };
  }

  /** In order of step. */
  all(): ProductRecord[] {
    const records = [...this.#records.values()].flatMap((byLabel) => [...byLabel.values()]);
    return records.sort((a, b) => a.step - b.step || byNumber(a.label, b.label));
  }

  find({ task, step, label = stepLabel(step) }: Omit<Subject, "place">): ProductRecord | undefined {
    return this.#records.get(task)?.get(label);
  }

  isCommitted({ task, label }: Pick<ProductRecord, "task" | "label">): boolean {
    return existsSync(join(this.#sources.outDir, PRODUCTS_FOLDER, task, label));
  }

  /** Call it for every line of the ledger. */
  note(entry: LedgerEntry): void {
    const { task, step, place, input, status, origin, at, label = stepLabel(step) } = entry;
    const byLabel = this.#records.get(task) ?? new Map<string, ProductRecord>();
    this.#records.set(task, byLabel);
    if (status === "superseded") {
      byLabel.delete(label);
      this.#latest.clear();
      return;
    }
    const record = { task, step, place, input, label, status, at, origin: origin ?? byLabel.get(label)?.origin ?? {} };
    byLabel.set(label, record);
    const latest = this.#latest.get(seriesKey(record));
    if (status === "done" && latest && byNumber(latest.label, label) < 0) this.#latest.set(seriesKey(record), record);
  }

  /** The origin that a product would have if it were made now. A spilled or kept snapshot keeps its recorded `data`. */
  originOf(subject: Subject, snapshot: SnapshotIdentity = {}): Partial<Origin> {
    const { inputs, steering, tasks } = this.#sources;
    const { task, step } = subject;
    const known = { ...this.find(subject)?.origin, ...snapshot };
    const { time } = snapshot;
    if (inputs && time !== undefined) {
      const dataOf = (keepsState: boolean): string => stepFingerprint(inputs, steering, { step, time, keepsState });
      // A task that an attached job brought has no rules yet at a restart. Its record shows whether it keeps state.
      known.data = dataOf(tasks.get(task)?.keepsState ?? known.data === dataOf(true));
    }
    return { ...known, task: this.#fingerprintAt(subject) };
  }

  /** The task's last product before this one, in the same series. */
  before(subject: Subject, series: string | undefined): ProductRecord | undefined {
    const { task, step, label = stepLabel(step) } = subject;
    const key = seriesKey({ task, origin: { series } });
    const latest = this.#latest.get(key);
    if (latest && byNumber(latest.label, label) < 0 && this.isCommitted(latest)) return latest;
    const records = [...(this.#records.get(task)?.values() ?? [])]
      // The inputs of a folder of format 1 were all one series.
      .filter((record) => (record.origin.series ?? series) === series)
      .sort((a, b) => byNumber(b.label, a.label));
    const last = records.find((record) => this.isCommitted(record));
    if (last) this.#latest.set(key, last);
    return records.find((record) => byNumber(record.label, label) < 0 && this.isCommitted(record));
  }

  /** Makes sure that `versions` has the one with this fingerprint, and says whether it is new. */
  addVersion({ task, step }: Subject, fingerprint: string | undefined): boolean {
    const definition = this.#sources.tasks.get(task)?.definition;
    const versions = this.#versions.get(task) ?? [];
    if (!definition || versions.some((version) => version.fingerprint === fingerprint)) return false;
    const steered = this.#sources.steering.optionsAt(task, step);
    const version = { ...definition, fingerprint, ...(Object.keys(steered).length > 0 && { steered }), steps: [] };
    this.#versions.set(task, [...versions, version]);
    return true;
  }

  versionOf({ task, origin }: ProductRecord): TaskVersion | undefined {
    return this.#versions.get(task)?.find(({ fingerprint }) => fingerprint === origin.task);
  }

  versions(): TaskVersions {
    const products = this.all().filter(({ status }) => status === "done" || status === undefined);
    const withSteps = (task: string, versions: readonly TaskVersion[]): TaskVersion[] => {
      const own = products.filter((record) => record.task === task);
      const stretches = stretchesOf(own.map(({ step, origin }) => ({ step, fingerprint: origin.task })));
      return versions
        .map((version) => ({ ...version, steps: stretches.get(version.fingerprint) ?? [] }))
        .filter(({ fingerprint, steps }) => fingerprint !== undefined || steps.length > 0);
    };
    return Object.fromEntries([...this.#versions].map(([task, versions]) => [task, withSteps(task, versions)]));
  }

  /** Undefined if the task's definition is not known. What it will read counts as it is, if that is there already. */
  #fingerprintAt(subject: Subject): string | undefined {
    const { definition, uses = [] } = this.#sources.tasks.get(subject.task) ?? {};
    if (!definition) return undefined;
    const used = uses.map((task) => {
      const other = { ...subject, task };
      return this.find(other)?.origin.task ?? this.#fingerprintAt(other) ?? "";
    });
    return taskFingerprint(definition.fingerprint, this.#sources.steering.optionsAt(subject.task, subject.step), used);
  }

  #addUnknownFolders(): void {
    const top = join(this.#sources.outDir, PRODUCTS_FOLDER);
    const tasks = existsSync(top) ? readdirSync(top, { withFileTypes: true }).filter((entry) => !entry.isFile()) : [];
    for (const { name: task } of tasks) {
      const byLabel = this.#records.get(task) ?? new Map<string, ProductRecord>();
      this.#records.set(task, byLabel);
      for (const label of labelsIn(join(top, task)).filter((other) => !byLabel.has(other))) {
        const step = Number.parseInt(label, 10);
        byLabel.set(label, { task, step, label, place: "offline", status: undefined, origin: {} });
      }
    }
  }

  /**
   * For a product whose origin the ledger lacks, as in format 1. That recorded a task's options but not its code, so
   * with the same options it is taken to be the same task.
   */
  #assumedFingerprint(record: ProductRecord): string | undefined {
    const versions = this.#versions.get(record.task) ?? [];
    const covers = ({ steps }: TaskVersion): boolean => steps.some(([a, b]) => a <= record.step && record.step <= b);
    const listed = versions.find((version) => version.fingerprint !== undefined && covers(version));
    const old = versions.find(({ fingerprint }) => fingerprint === undefined);
    const definition = this.#sources.tasks.get(record.task)?.definition;
    if (listed || !old || !definition) return listed?.fingerprint;
    const isSame = old.type === definition.type && changedOptions(old, definition).length === 0;
    const fingerprint = isSame ? this.#fingerprintAt(record) : fingerprintOf([old.type, old.options]);
    if (!versions.some((version) => version.fingerprint === fingerprint)) versions.push({ ...old, fingerprint });
    return fingerprint;
  }
}

const seriesKey = ({ task, origin }: Pick<ProductRecord, "task" | "origin">): string => `${task} ${origin.series}`;
