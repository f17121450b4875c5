/** Attached jobs, as the dispatcher sees them. They come and go, and their tasks wait for them meanwhile. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Dispatcher, QueuedTask, TaskRules, TransientWorkers } from "../../sidecar/index.ts";
import { subjectOf } from "../../sidecar/service.ts";
import type { TaskDefinitions } from "../../task/index.ts";
import { committedProducts, keptPath, stepLabel, sweepStaging } from "../../task/service.ts";
import type { Report } from "../messages.ts";
import type { ListenOptions } from "../protocol.ts";

export class AttachedWorkers implements TransientWorkers {
  readonly #outDir: string;
  readonly #dispatcher: Dispatcher;
  readonly #waitSeconds: number;
  readonly #say: (text: string) => void;
  /** The queues of the jobs that are here. */
  readonly #present = new Set<string>();
  /** By task, why it is no longer done. */
  readonly #withdrawn = new Map<string, string>();
  #jobs = 0;
  #stall: NodeJS.Timeout | undefined;

  constructor({ outDir, waitSeconds }: ListenOptions, dispatcher: Dispatcher, say: (text: string) => void) {
    this.#outDir = outDir;
    this.#waitSeconds = waitSeconds;
    this.#dispatcher = dispatcher;
    this.#say = say;
    dispatcher.transient = this;
  }

  isAbsent(queue: string): boolean {
    return queue.startsWith("attach ") && !this.#present.has(queue);
  }

  reasonToSkip(task: string): string | undefined {
    return this.#withdrawn.get(task);
  }

  noteStall(isStalled: boolean): void {
    if (isStalled) this.#stall ??= setTimeout(() => this.#giveUp(), 1000 * this.#waitSeconds);
    else {
      clearTimeout(this.#stall);
      this.#stall = undefined;
    }
  }

  /** A task that a job has brought. */
  addTask(rules: TaskRules): void {
    this.#dispatcher.ledger.rules.set(rules.name, rules);
    this.#withdrawn.delete(rules.name);
  }

  /** Its steps that are waiting are skipped, and so is one that is being packed now. */
  withdrawTask(task: string, reason: string): void {
    this.#withdrawn.set(task, reason);
    this.#dispatcher.skipIfWithdrawn(task);
    this.#dispatcher.update();
  }

  /** Gives a new job its queue, which has all that these tasks are owed, now and later. No other job may hold them. */
  open(tasks: readonly string[], definitions: TaskDefinitions): string {
    const { ledger, queues } = this.#dispatcher;
    const queue = `attach #${++this.#jobs}`;
    for (const task of tasks) ledger.rules.set(task, { ...ledger.rulesOf(task), definition: definitions[task] });
    queues.claim(tasks, queue);
    this.#present.add(queue);
    this.#dispatcher.update();
    return queue;
  }

  /** A job does not get to say which task it has had, or where its files lie. */
  finish(queue: string, report: Report): void {
    const subject = subjectOf(this.#dispatcher.queues.running.get(queue) as QueuedTask);
    const { task, step } = subject;
    const products = report.status === "done" ? committedProducts(this.#outDir, task, stepLabel(step)) : undefined;
    const isKept = report.status === "failed" && existsSync(join(this.#outDir, keptPath(task, step)));
    this.#dispatcher.finish(queue, {
      ...subject,
      ...report,
      products,
      kept: isKept ? keptPath(task, step) : undefined,
    });
  }

  /** A job has gone. The try that it was on counts if it `died`, so that a task that kills its job cannot loop. */
  close(queue: string, died: boolean, error: string): void {
    const running = this.#dispatcher.queues.running.get(queue);
    this.#present.delete(queue);
    if (!running) this.#dispatcher.update();
    else if (committedProducts(this.#outDir, running.task, stepLabel(running.snapshot.step))) {
      sweepStaging(this.#outDir, running.task, stepLabel(running.snapshot.step));
      this.finish(queue, { status: "done" });
    } else this.finish(queue, { status: died ? "retrying" : "interrupted", error });
  }

  #giveUp(): void {
    const { queues } = this.#dispatcher;
    const waiting = queues.heads
      .filter(({ queue }) => this.isAbsent(queue))
      .flatMap(({ queue }) => [...queues.inQueue(queue)]);
    const tasks = [...new Set(waiting.map(({ task }) => task))].join(", ");
    this.#say(`no attached job has come to run ${tasks} within analysis.attach_wait, ${this.#waitSeconds} s`);
    this.#dispatcher.markOrphaned();
  }
}
