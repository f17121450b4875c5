/** The dispatcher's account of attached jobs. They come and go, and their tasks wait for them meanwhile. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Books, TaskRules } from "./books.ts";
import { committedProducts, sweepStaging } from "./committed.ts";
import { type Item, type Lanes, subjectOf } from "./lanes.ts";
import { KEPT_FOLDER, type LedgerEntry, stepLabel } from "./ledger.ts";
import type { TaskDefinitions } from "./provenance/origin.ts";

/** What a reader may say of its job. Which job that was, and where its files lie, it does not get to say. */
export type Report = Pick<LedgerEntry, "status" | "try" | "ranks" | "seconds" | "transfer" | "error" | "stack">;

/** What the dispatcher does for its attachments. */
export interface Dispatch {
  finish(lane: string, outcome: LedgerEntry): void;
  skip(item: Item, reason: string): void;
  update(): void;
  /** The simulation has waited in vain for a reader. */
  strand(): void;
}

export const isAttachLane = (lane: string): boolean => lane.startsWith("attach ");

export class Attachments {
  readonly #outDir: string;
  readonly #lanes: Lanes;
  readonly #books: Books;
  readonly #dispatch: Dispatch;
  /** The lanes of the jobs that are here. */
  readonly #attended = new Set<string>();
  /** By task, why it is no longer done. */
  readonly #withdrawn = new Map<string, string>();
  #patience = { seconds: 0, onEnd: (_tasks: string[]): void => undefined };
  #jobs = 0;
  #stall: NodeJS.Timeout | undefined;

  constructor(outDir: string, lanes: Lanes, books: Books, dispatch: Dispatch) {
    this.#outDir = outDir;
    this.#lanes = lanes;
    this.#books = books;
    this.#dispatch = dispatch;
  }

  /** How long the simulation waits when only a job that is absent could let it go on, and what is then told. */
  waitFor(seconds: number, onEnd: (tasks: string[]) => void): void {
    this.#patience = { seconds, onEnd };
  }

  /** Whether steps are waiting for a job that is here; or else, for one that is not. */
  hasWork(isAttended: boolean): boolean {
    return this.#lanes.busy.some((lane) => isAttachLane(lane) && this.#attended.has(lane) === isAttended);
  }

  hasLeft(lane: string): boolean {
    return isAttachLane(lane) && !this.#attended.has(lane);
  }

  /** A task that a job has brought. */
  enlist(rules: TaskRules): void {
    this.#books.rules.set(rules.name, rules);
    this.#withdrawn.delete(rules.name);
  }

  /** Its steps that are waiting are skipped, and so is one that is being packed now. */
  withdraw(task: string, reason: string): void {
    this.#withdrawn.set(task, reason);
    this.skipWithdrawn();
    this.#dispatch.update();
  }

  skipWithdrawn(): void {
    for (const [task, reason] of this.#withdrawn)
      for (const item of [...this.#lanes.itemsOf(task)]) this.#dispatch.skip(item, reason);
  }

  /** Gives a new job its lane, which has all that these tasks are owed, now and later. No other job may hold them. */
  open(tasks: readonly string[], definitions: TaskDefinitions): string {
    const { rules } = this.#books;
    for (const task of tasks) rules.set(task, { ...(rules.get(task) as TaskRules), definition: definitions[task] });
    const lane = `attach #${++this.#jobs}`;
    this.#lanes.route(tasks, lane);
    this.#attended.add(lane);
    this.#dispatch.update();
    return lane;
  }

  isOwed(lane: string): boolean {
    return this.#lanes.itemsIn(lane).size > 0;
  }

  isRunning(lane: string): boolean {
    return this.#lanes.running.has(lane);
  }

  finish(lane: string, report: Report): void {
    const subject = subjectOf(this.#lanes.running.get(lane) as Item);
    const outDir = this.#outDir;
    const { task } = subject;
    const label = stepLabel(subject.step);
    const products = report.status === "done" ? committedProducts(outDir, task, label) : undefined;
    const path = join(KEPT_FOLDER, task, label);
    const kept = report.status === "failed" && existsSync(join(outDir, path)) ? path : undefined;
    this.#dispatch.finish(lane, { ...subject, ...report, products, kept });
  }

  /** A job has gone. The try that it was on counts if it `died`, so that a task that kills its reader cannot loop. */
  close(lane: string, died: boolean, error: string): void {
    const item = this.#lanes.running.get(lane);
    this.#attended.delete(lane);
    if (item && committedProducts(this.#outDir, item.task, stepLabel(item.entry.step))) {
      sweepStaging(this.#outDir, item.task, stepLabel(item.entry.step));
      this.finish(lane, { status: "done" });
    } else if (item) this.finish(lane, { status: died ? "retrying" : "interrupted", error });
    else this.#dispatch.update();
  }

  /** After every change. `isStuck` if the simulation is waiting, and nothing is under way that could end its wait. */
  watch(isStuck: boolean): void {
    if (isStuck && this.hasWork(false)) this.#stall ??= setTimeout(() => this.#giveUp(), 1000 * this.#patience.seconds);
    else {
      clearTimeout(this.#stall);
      this.#stall = undefined;
    }
  }

  #giveUp(): void {
    const items = this.#lanes.busy
      .filter((lane) => this.hasLeft(lane))
      .flatMap((lane) => [...this.#lanes.itemsIn(lane)]);
    this.#patience.onEnd([...new Set(items.map(({ task }) => task))]);
    this.#dispatch.strand();
  }
}
