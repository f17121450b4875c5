/** When the tasks that attached jobs have brought are due. One whose job stays away too long is dropped. */
import { redshiftOf, Snapshot, type SnapshotHeader, type SnapshotSource } from "../../amr/index.ts";
import { Communicator } from "../../comm/index.ts";
import { messageOf } from "../../errors.ts";
import { isAppointed, isInCadence, type LastOffer, type Moment, withUsed } from "../../scheduler/index.ts";
import { type DueTask, skipsSteps } from "../../sidecar/index.ts";
import { partsOf } from "../../task/index.ts";
import { type ListedExternalTask, routeOfExternalTask, writeExternalTasks } from "../external-task-file.ts";
import type { ExternalTask } from "../messages.ts";
import type { AttachedWorkers } from "./attached-workers.ts";

export interface ExternalTasksOptions {
  readonly outDir: string;
  readonly header: SnapshotHeader;
  readonly waitSeconds: number;
  /** Those of the run that this one takes up. */
  readonly listed: readonly ListedExternalTask[];
  readonly workers: Pick<AttachedWorkers, "addTask" | "withdrawTask">;
  say(text: string): void;
  /** Fails the run. */
  fail(error: unknown): void;
}

export class ExternalTasks {
  readonly #options: ExternalTasksOptions;
  /** It has names and no data. */
  readonly #header: Snapshot;
  /** Each after those that it uses. */
  readonly #tasks = new Map<string, ListedExternalTask>();
  readonly #lapses = new Map<string, NodeJS.Timeout>();
  #before: LastOffer | undefined;

  constructor(options: ExternalTasksOptions) {
    this.#options = options;
    this.#header = new Snapshot(Communicator.solo(), options.header, [], {} as SnapshotSource);
    for (const external of options.listed) this.#add(external);
    this.release([...this.#tasks.keys()]);
  }

  /** Why some tasks cannot be taken on, if they cannot. */
  reasonToRefuse(externalTasks: readonly ExternalTask[]): string | undefined {
    for (const [n, { name, needs, uses, redshifts, keepsState, policy }] of externalTasks.entries()) {
      const earlier = externalTasks.slice(0, n).map((external) => external.name);
      const foreign = uses.find((used) => !earlier.includes(used));
      if (foreign)
        return `${name} uses ${foreign}, which this job does not bring; bring it too, under a name of its own`;
      if (redshifts && this.#header.redshift === undefined) return `${name}: this simulation has no redshift`;
      if (keepsState && skipsSteps(policy)) return `${name} keeps state, so it cannot skip steps`;
      try {
        partsOf(this.#header, needs);
      } catch (error) {
        return `${name}: ${messageOf(error)}`;
      }
    }
    return undefined;
  }

  /** They are due from the next step. One that is known already takes its new schedule, and keeps what it is owed. */
  hold(externalTasks: readonly ExternalTask[]): void {
    const next = this.#before ? this.#before.step + 1 : 0;
    for (const external of externalTasks)
      this.#add({ ...external, since: this.#tasks.get(external.name)?.since ?? next });
    if (externalTasks.length > 0) this.#save();
  }

  /** Their job has gone. */
  release(names: readonly string[]): void {
    const { waitSeconds } = this.#options;
    const lapse = (name: string): void => {
      const reason = `the job that brought it was away for ${waitSeconds} s`;
      try {
        this.#tasks.delete(name);
        this.#options.say(`warning: the task ${name} is dropped: ${reason}`);
        this.#options.workers.withdrawTask(name, reason);
        this.#save();
      } catch (error) {
        this.#options.fail(error);
      }
    };
    for (const name of names.filter((other) => this.#tasks.has(other)))
      this.#lapses.set(name, setTimeout(lapse, 1000 * waitSeconds, name));
  }

  /** A step may be offered again once it is known to be the last. No step is cut for a redshift: the next one is taken. */
  dueAt(now: Moment, isLast: boolean): DueTask[] {
    const before = this.#before;
    const isAgain = before?.step === now.step;
    const from = before && redshiftOf(before);
    const to = redshiftOf(now);
    const isPassed = (redshift: number): boolean => redshift < (from ?? -1) && redshift >= (to ?? Infinity);
    const given = isAgain ? before.tasks : [];
    const open = [...this.#tasks.values()].filter(({ name, since }) => since <= now.step && !given.includes(name));
    const isDue = (task: ExternalTask): boolean => {
      const { redshifts = [], ...triggers } = task;
      if (isAppointed(triggers, [], now, isLast)) return true;
      return !isAgain && (redshifts.some(isPassed) || isInCadence(triggers, redshifts, now, before));
    };
    const due = withUsed(open, open.filter(isDue));
    this.#before = { ...now, tasks: [...given, ...due.map(({ name }) => name)] };
    return due.map((external) => ({
      ...routeOfExternalTask(external),
      needs: external.needs,
      parts: partsOf(this.#header, external.needs),
    }));
  }

  close(): void {
    for (const timer of this.#lapses.values()) clearTimeout(timer);
  }

  #add(external: ListedExternalTask): void {
    clearTimeout(this.#lapses.get(external.name));
    this.#tasks.delete(external.name);
    this.#tasks.set(external.name, external);
    this.#options.workers.addTask(external);
  }

  #save(): void {
    writeExternalTasks(this.#options.outDir, [...this.#tasks.values()]);
  }
}
