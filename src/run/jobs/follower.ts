/** Does what is left to do on each plotfile that `follow` finds. */
import { basename } from "node:path";
import type { Communicator } from "../../comm/index.ts";
import { openPlotfile } from "../../io/index.ts";
import type { Task } from "../../scheduler/index.ts";
import { isFinal, keyOf, type LedgerEntry, latestLines, type TaskRunner } from "../../sidecar/index.ts";
import { committedProducts, Labels } from "../../task/index.ts";
import { asFailure, type Job } from "../job.ts";
import { needsOfInput } from "./analyze.ts";
import { inputOptionsOf } from "./input-keys.ts";
import { type Arrival, abandonedInputs, isPlotfileThere, prefixOf, runIn, stateOfInput } from "./input-series.ts";

/** Its constructor and methods are collective, but for `finished` and `earlierFailures`. */
export class Follower {
  readonly #comm: Communicator;
  readonly #job: Job;
  readonly #folder: string;
  readonly #runner: TaskRunner;
  readonly #labels = new Labels();
  /** The last line on each task and input, by their key. */
  readonly #lines: Map<string, LedgerEntry>;
  readonly #history: readonly LedgerEntry[];

  /** `history` is the ledger of the earlier starts. What no longer matches its origin is set aside at once. */
  constructor(comm: Communicator, job: Job, folder: string, history: readonly LedgerEntry[]) {
    this.#comm = comm;
    this.#job = job;
    this.#folder = folder;
    this.#runner = job.runnerOn(comm);
    this.#history = history;
    // A try is in the ledger before it begins, so the inputs come by their labels again in the same order.
    for (const { input, step } of history) if (input !== undefined) this.#labels.of(input, step);
    this.#lines = new Map(latestLines(history).map((entry) => [keyOf(entry), entry]));
    this.#setAsideStale(this.#inputs());
    this.#runner.sayWhatChanged();
  }

  /** Of the earlier starts, and still without products. */
  get earlierFailures(): LedgerEntry[] {
    const isOurs = ({ task }: LedgerEntry): boolean => this.#job.tasks.some(({ name }) => name === task);
    return this.#history.filter(
      (entry) => entry.status === "failed" && this.#lines.get(keyOf(entry)) === entry && isOurs(entry),
    );
  }

  /** The names of the plotfiles on which nothing is left to do. */
  finished(): string[] {
    return this.#inputs()
      .filter((input) => this.#owedOn(input).length === 0)
      .map((input) => basename(input));
  }

  /** Gives the names of other plotfiles that are due again, since a task's state had passed from this one to them. */
  analyse(input: string): string[] {
    const comm = this.#comm;
    const { deck } = this.#job;
    const { modified, ...identity } = comm.fromRoot(() => ({
      ...stateOfInput(input, deck),
      series: prefixOf(input),
      run: runIn(this.#folder),
    }));
    const snapshot = openPlotfile(comm, input, inputOptionsOf(deck));
    const { step, time } = snapshot;
    // What the first plotfile lacks is a mistake in the deck. What a later one lacks fails just that task.
    if (this.#lines.size === 0) needsOfInput(this.#job, snapshot, input);
    const label = this.#labels.of(input, step);
    try {
      const arrival = { series: identity.series, step, modified };
      const others = this.#setAsideStale([input], arrival).filter((other) => other !== input);
      for (const task of this.#owedOn(input)) {
        const subject = { task: task.name, step, place: "offline", input, label } as const;
        const known = this.#unperformed(task, subject, identity.series);
        if (known) this.#runner.record(known, { ...identity, time });
        const entry = known ?? this.#runner.runHere(snapshot, { ...subject, identity: { ...identity, time } });
        this.#lines.set(keyOf(subject), { ...entry, origin: identity, at: new Date().toISOString() });
      }
      return others.map((other) => basename(other));
    } catch (error) {
      throw asFailure(error);
    }
  }

  /** The ledger's line for a task that is not to be run, if this is one. */
  #unperformed(task: Task, subject: Omit<LedgerEntry, "status">, series: string): LedgerEntry | undefined {
    const { outDir } = this.#job;
    const label = subject.label as string;
    // An earlier start may have died between committing the products and saying so.
    const wasBegun = this.#lines.has(keyOf(subject));
    const products = wasBegun ? this.#comm.fromRoot(() => committedProducts(outDir, task.name, label)) : undefined;
    if (products) return { ...subject, status: "done", products };
    if (!task.analysis.keepsState) return undefined;
    const later = [...this.#lines.values()].findLast(
      (line) => line.task === task.name && line.step > subject.step && (line.origin?.series ?? series) === series,
    );
    const reason = `it keeps state, and this plotfile came after that of step ${later?.step}`;
    return later && { ...subject, status: "skipped", reason };
  }

  /** Holds some plotfiles against what was made from them. Gives the inputs that have lost products. */
  #setAsideStale(inputs: readonly string[], arrival?: Arrival): string[] {
    const { deck } = this.#job;
    const superseded = this.#runner.supersede((provenance) => {
      const states = new Map(inputs.filter(isPlotfileThere).map((input) => [input, stateOfInput(input, deck)]));
      return provenance.setAsideInputs(states, abandonedInputs(this.#folder, [...this.#lines.values()], deck, arrival));
    });
    for (const { key } of superseded) this.#lines.delete(key);
    return [...new Set(superseded.flatMap(({ input }) => input ?? []))];
  }

  #inputs(): string[] {
    return [...new Set([...this.#lines.values()].flatMap(({ input }) => input ?? []))];
  }

  #owedOn(input: string): Task[] {
    return this.#job.tasks.filter(({ name }) => {
      const last = this.#lines.get(keyOf({ task: name, step: 0, input }));
      return !last || !isFinal(last);
    });
  }
}
