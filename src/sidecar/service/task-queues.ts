/** The tasks that are waiting for each group of workers, first in, first out. */
import type { Place, Subject } from "../ledger.ts";
import type { DueTask, Route, SnapshotHandle } from "../protocol.ts";

/** One snapshot on its way. */
export interface QueuedSnapshot extends Pick<SnapshotHandle, "id" | "holders"> {
  readonly step: number;
  readonly bytes: number;
  readonly tasks: Set<QueuedTask>;
  /** It is also for tasks that this run does not have, so it must stay on the disk. */
  readonly hasOtherTasks?: boolean;
}

export interface QueuedTask extends DueTask {
  readonly snapshot: QueuedSnapshot;
  queue: string;
  place: Place;
}

export const subjectOf = ({ task, place, snapshot }: QueuedTask): Subject => ({ task, step: snapshot.step, place });

export class TaskQueues {
  /** By queue, the task that its workers have. */
  readonly running = new Map<string, QueuedTask>();
  readonly #byQueue = new Map<string, Set<QueuedTask>>();
  readonly #byTask = new Map<string, { queued: Set<QueuedTask>; bytes: number }>();
  /** By task, the queue of the attached job that claimed it last. */
  readonly #claims = new Map<string, string>();

  /** The first task of each queue that has any. */
  get heads(): QueuedTask[] {
    return [...this.#byQueue.values()].flatMap(([first]) => first ?? []);
  }

  get size(): number {
    return [...this.#byQueue.values()].reduce((sum, { size }) => sum + size, 0);
  }

  /** Oldest first, the running one included. */
  inQueue(queue: string): ReadonlySet<QueuedTask> {
    return this.#byQueue.get(queue) ?? new Set();
  }

  stepsOf(task: string): ReadonlySet<QueuedTask> {
    return this.#byTask.get(task)?.queued ?? new Set();
  }

  /** Of the snapshots that a task has yet to finish, in memory or not. */
  bytesOf(task: string): number {
    return this.#byTask.get(task)?.bytes ?? 0;
  }

  isRunning(queued: QueuedTask): boolean {
    return this.running.get(queued.queue) === queued;
  }

  add(snapshot: QueuedSnapshot, due: DueTask): QueuedTask {
    const queued = { ...due, snapshot, queue: this.#claims.get(due.task) ?? due.queue };
    const ofTask = this.#byTask.get(due.task) ?? { queued: new Set(), bytes: 0 };
    this.#byTask.set(due.task, { queued: ofTask.queued.add(queued), bytes: ofTask.bytes + snapshot.bytes });
    this.#enqueue(queued);
    snapshot.tasks.add(queued);
    return queued;
  }

  remove(queued: QueuedTask): void {
    const ofTask = this.#byTask.get(queued.task);
    if (ofTask?.queued.delete(queued)) ofTask.bytes -= queued.snapshot.bytes;
    this.#byQueue.get(queued.queue)?.delete(queued);
    queued.snapshot.tasks.delete(queued);
  }

  /** Moves all the steps of some tasks, none of which is running, to other queues. They stay in order of step. */
  reroute(routes: readonly Route[]): void {
    const snapshots = new Set(routes.flatMap(({ task }) => [...this.stepsOf(task)].map(({ snapshot }) => snapshot)));
    for (const queued of [...snapshots].sort((a, b) => a.step - b.step).flatMap(({ tasks }) => [...tasks])) {
      const route = routes.find(({ task }) => task === queued.task);
      if (!route || route.queue === queued.queue) continue;
      this.#byQueue.get(queued.queue)?.delete(queued);
      queued.queue = route.queue;
      queued.place = route.place;
      this.#enqueue(queued);
    }
  }

  /** Gives an attached job's queue all of some tasks' steps, and those to come. */
  claim(tasks: readonly string[], queue: string): void {
    this.reroute(tasks.map((task) => ({ task, place: "attach", queue })));
    for (const task of tasks) this.#claims.set(task, queue);
  }

  #enqueue(queued: QueuedTask): void {
    this.#byQueue.set(queued.queue, (this.#byQueue.get(queued.queue) ?? new Set()).add(queued));
  }
}
