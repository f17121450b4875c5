import { setAsideProducts, stepLabel, sweepStaging } from "../../../task/service.ts";
import { isFinal, keyOf, type LedgerEntry, type Subject } from "../../ledger.ts";
import type { InputState, Origin, Recomputation, Superseded } from "../../origin.ts";
import type { ProvenanceService, SnapshotIdentity } from "../../protocol.ts";
import { type IndexSources, ProductIndex, type ProductRecord } from "./product-index.ts";
import { type Stale, staleInputs, staleSteps } from "./stale.ts";
import { changedOptions, type TaskVersions } from "./versions.ts";

/** Where it writes. */
export interface ProvenanceOutput {
  /** The N of this job's `analysis.old.N`. */
  readonly oldNumber: number;
  record(entry: LedgerEntry): void;
  /** Into `run.json`. */
  saveVersions(versions: TaskVersions): void;
  say(text: string): void;
}

/** `run.json` is written whole, so the steps that it lists are brought up to date only this often, and at the end. */
const SAVE_MS = 5000;

export class Provenance implements ProvenanceService {
  readonly #sources: IndexSources;
  readonly #output: ProvenanceOutput;
  readonly #index: ProductIndex;
  #savedAt = -Infinity;
  /** The fingerprints of the versions that have had a product in this job. */
  readonly #seen = new Set<string | undefined>();

  constructor(sources: IndexSources, output: ProvenanceOutput) {
    this.#sources = sources;
    this.#output = output;
    this.#index = new ProductIndex(sources);
  }

  /** A line with its origin, ready for the ledger. Without `snapshot` it has that of the line before. */
  annotate(entry: LedgerEntry, snapshot?: SnapshotIdentity): LedgerEntry {
    return { ...entry, origin: snapshot ? this.#index.originOf(entry, snapshot) : this.#index.find(entry)?.origin };
  }

  /** Call it for each line that has been written. */
  note(entry: LedgerEntry): void {
    this.#index.note(entry);
    if (entry.status !== "done") return;
    const isFirst = !this.#seen.has(entry.origin?.task);
    this.#seen.add(entry.origin?.task);
    if (isFirst || performance.now() - this.#savedAt > SAVE_MS) this.save();
  }

  save(): void {
    this.#output.saveVersions(this.#index.versions());
    this.#savedAt = performance.now();
  }

  /** Clears the way for a try. Gives the label of the task's products at its step before, if they were made alike. */
  prepare(subject: Subject, snapshot?: SnapshotIdentity): string | undefined {
    const { task, step, label = stepLabel(step) } = subject;
    const origin = this.#index.originOf(subject, snapshot);
    const earlier = this.#index.find(subject);
    // A reader that was cut off from an earlier try may still live. Without its hidden folder it cannot commit.
    if (earlier?.status && ["started", "retrying", "interrupted"].includes(earlier.status))
      sweepStaging(this.#sources.outDir, task, label);
    if (this.#index.isCommitted({ task, label })) {
      const record = earlier ?? { ...subject, label, status: undefined, origin: {} };
      this.#setAside(new Map([[record, "they were in the way of new ones"]]));
    }
    this.#index.note({ ...subject, status: "started", origin });
    if (this.#index.addVersion(subject, origin.task)) this.save();
    return this.#labelBefore(subject, origin);
  }

  setAsideSteps(steps: Recomputation): Superseded[] {
    return this.#setAside(staleSteps(this.#index, this.#sources.tasks, steps));
  }

  setAsideInputs(inputs: ReadonlyMap<string, InputState>, abandoned: ReadonlySet<string>): Superseded[] {
    return this.#setAside(staleInputs(this.#index, this.#sources.tasks, inputs, abandoned));
  }

  sayWhatChanged(): void {
    const products = this.#index.all().filter(({ status }) => status === "done");
    for (const [task, { definition }] of this.#sources.tasks) {
      const last = products.findLast((record) => record.task === task);
      const version = last && this.#index.versionOf(last);
      if (!definition || !version || last.origin.task === this.#index.originOf(last).task) continue;
      const options = changedOptions(version, definition);
      const what = options.length > 0 ? options.join(", ") : "its code, files or options";
      this.#output.say(
        `${task} has changed (${what}); its products up to step ${last.step} stay as they were made, ` +
          "and run.json says which steps had which",
      );
    }
  }

  #labelBefore(subject: Subject, origin: Partial<Origin>): string | undefined {
    const before = this.#index.before(subject, origin.series);
    if (!before || (before.origin.task ?? origin.task) === origin.task) return before?.label;
    if (!this.#sources.tasks.get(subject.task)?.keepsState) return undefined;
    this.#output.say(
      `${subject.task} begins a new history at step ${subject.step}: ` +
        `its options or code, or those of a task that it uses, have changed since step ${before.step}`,
    );
    return undefined;
  }

  /** The ledger hears first, so a crash in between leaves a folder of unknown origin, which the next job sets aside. */
  #setAside(stale: Stale): Superseded[] {
    const { outDir } = this.#sources;
    const moved = new Map<string, ProductRecord[]>();
    for (const [record, reason] of stale) {
      const { task, step, place, input, label, status } = record;
      this.#output.record({ task, step, place, input, label, status: "superseded", reason });
      if (status && !isFinal({ status })) sweepStaging(outDir, task, label);
      if (!setAsideProducts(outDir, task, label, this.#output.oldNumber)) continue;
      const group = moved.get(`${task} ${reason}`) ?? [];
      moved.set(`${task} ${reason}`, group);
      group.push(record);
    }
    for (const records of moved.values()) {
      const first = records[0];
      const last = records[records.length - 1];
      const steps = first.step === last.step ? `step ${first.step}` : `steps ${first.step} to ${last.step}`;
      this.#output.say(
        `the products of ${first.task} at ${steps} are set aside in analysis.old.${this.#output.oldNumber}: ${stale.get(first)}`,
      );
    }
    if (stale.size > 0) this.save();
    return [...stale.keys()].map((record) => {
      const { task, step, input } = record;
      return { key: keyOf(record), task, step, input };
    });
  }
}
