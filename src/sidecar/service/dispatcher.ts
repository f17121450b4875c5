import type { Needs } from "../../amr/index.ts";
import { messageOf } from "../../errors.ts";
import { stepLabel } from "../../task/service.ts";
import { isFinal, type LedgerEntry, type ResizeEntry } from "../ledger.ts";
import { POLICY_RULES, type PolicyRules, reasonWhenFull, reasonWhenReplaced } from "../policies.ts";
import type {
  Admission,
  Assignment,
  DueTask,
  Ending,
  QueueOptions,
  QueueService,
  Route,
  SnapshotHandle,
  SnapshotOffer,
  WorkService,
} from "../protocol.ts";
import { publish, type QueueStats, sharedStatus } from "../queue-status.ts";
import type { LedgerWriter } from "./ledger-writer.ts";
import { type BlockStores, SnapshotStore } from "./snapshot-store.ts";
import { type Pressure, Spiller } from "./spiller.ts";
import { type QueuedSnapshot, type QueuedTask, subjectOf, TaskQueues } from "./task-queues.ts";

/**
 * What the simulation is waiting for. Its rank 0 makes one call at a time, so there is one state.
 * docs/architecture.md has the diagram.
 */
type State =
  /** For nothing: it computes. */
  | { readonly name: "running" }
  /** For room for a snapshot. */
  | { readonly name: "admitting"; readonly bytes: number; readonly displacesOthers: boolean }
  /** For the queue to reach the disk. Before a stop, that may pass the disk's limit. */
  | { readonly name: "flushing"; readonly isForced: boolean }
  /** For the workers to empty their queues. */
  | { readonly name: "draining" }
  /** For the tasks in hand to end, and the rest to reach the disk. No more are handed out. */
  | { readonly name: "closing" }
  /** Every call throws this. */
  | { readonly name: "failed"; readonly error: Error };

const RUNNING: State = { name: "running" };

/** The longest wait that a timer takes. */
const MOST_MS = 2 ** 31 - 1;

/** What the dispatcher needs to know of workers that come and go, as attached jobs do. */
export interface TransientWorkers {
  /** False for any queue that is not theirs. */
  isAbsent(queue: string): boolean;
  /** Why a task is no longer done, if so. */
  reasonToSkip(task: string): string | undefined;
  /** After every change. `isStalled` if the simulation is waiting, and only workers that are absent could end that. */
  noteStall(isStalled: boolean): void;
}

export class Dispatcher implements QueueService, WorkService {
  readonly queues = new TaskQueues();
  readonly ledger: LedgerWriter;
  /** Those of the tasks whose place is `attach`. */
  transient: TransientWorkers | undefined;
  /** Until the queue has been drained in good order, the run can only be said to have failed. */
  ending: Ending = "failed";
  readonly #store: SnapshotStore;
  readonly #spiller: Spiller;
  readonly #status = sharedStatus();
  /** The names of the folders that earlier runs left, and that of the latest snapshot. */
  readonly #takenIds: Set<string>;
  readonly #waiters = new Set<{ isReady(): boolean; resolve(): void; reject(error: Error): void }>();
  #state = RUNNING;
  #admitted: { readonly snapshot: QueuedSnapshot; readonly offer: SnapshotOffer } | undefined;
  #released: readonly string[] = [];
  #deadline = Infinity;
  #isOrphaned = false;
  /** Saves, evictions and removals that are under way. */
  #fileOperations = 0;
  #longestTask = 0;

  constructor({ limits, pending }: QueueOptions, ledger: LedgerWriter, blockStores: BlockStores) {
    this.ledger = ledger;
    this.#store = new SnapshotStore(limits, blockStores);
    this.#spiller = new Spiller(this.#store, this.queues, ledger);
    this.#takenIds = new Set(pending.snapshots.map(({ id }) => id));
    for (const { id, step, bytes, tasks, hasOtherTasks } of pending.snapshots) {
      const snapshot = { id, step, bytes, hasOtherTasks, tasks: new Set<QueuedTask>() };
      this.#store.add(snapshot);
      for (const route of tasks) this.queues.add(snapshot, route);
    }
    this.update();
  }

  get isEmpty(): boolean {
    return this.#store.length === 0;
  }

  status(): Float64Array {
    return this.#status;
  }

  stats(): QueueStats {
    const { queues, ledger } = this;
    return {
      ended: ledger.takeEnded(),
      queued: Object.fromEntries([...ledger.rules.keys()].map((task) => [task, queues.stepsOf(task).size])),
      running: Object.fromEntries([...queues.running.values()].map(({ task }) => [task, ledger.secondsRunning(task)])),
    };
  }

  check(): void {
    if (this.#state.name === "failed") throw this.#state.error;
  }

  async admit(offer: SnapshotOffer): Promise<Admission> {
    const { step, time, bytes, tasks, holders } = offer;
    const policyOf = ({ task }: DueTask): PolicyRules => POLICY_RULES[this.ledger.rulesOf(task).policy];
    const isFull = ({ task }: DueTask): boolean =>
      this.queues.bytesOf(task) > 0 && this.queues.bytesOf(task) + bytes > this.#store.limits.bytes;
    for (const due of tasks) if (policyOf(due).waitingSteps === "skip") this.#skipWaitingSteps(due.task, step);

    const skippable = tasks.filter((due) => policyOf(due).whenFull === "skip");
    const wouldWait = skippable.length === tasks.length && !this.#store.hasRoomFor(bytes) && this.#fileOperations === 0;
    const skipped = this.#withDependants(tasks, wouldWait ? skippable : skippable.filter(isFull));
    for (const [{ task, place }, cause] of skipped) {
      const reason = reasonWhenFull(this.ledger.rulesOf(cause.task).policy);
      this.ledger.record({ task, step, place, status: "skipped", reason }, { time });
    }
    if (skipped.size > 0) return { skipped: [...skipped.keys()].map(({ task }) => task) };

    const blocking = tasks.filter((due) => policyOf(due).whenFull === "wait");
    const displacesOthers = tasks.some((due) => policyOf(due).displacesOthers);
    await this.#waitIn(
      { name: "admitting", bytes, displacesOthers },
      () => this.#store.hasRoomFor(bytes) && (this.#isOverdue || !blocking.some(isFull)),
    );
    const id = this.#newId(step);
    this.#admitted = { snapshot: { id, step, bytes, holders, tasks: new Set() }, offer };
    return { id, skipped: [] };
  }

  seal(manifest: string): void {
    if (!this.#admitted) throw new Error("no snapshot has been admitted");
    const { snapshot, offer } = this.#admitted;
    this.#store.add(snapshot);
    this.#store.seal(snapshot, manifest);
    for (const due of offer.tasks) {
      const subject = subjectOf(this.queues.add(snapshot, due));
      this.ledger.record(
        { ...subject, status: "queued", bytes: offer.bytes, reason: due.reason },
        { time: offer.time },
      );
    }
    for (const { task } of offer.tasks) this.skipIfWithdrawn(task);
    this.update();
  }

  async next(queue: string, wait: boolean): Promise<Assignment | undefined> {
    let queued: QueuedTask | undefined;
    await this.#until(() => {
      const isDismissed = this.#state.name === "closing" || this.#released.includes(queue) || this.#isAbsent(queue);
      if (!this.#isOverdue && !isDismissed) [queued] = this.queues.inQueue(queue);
      if (queued) this.queues.running.set(queue, queued);
      return queued !== undefined || isDismissed || !wait;
    });
    return queued && this.#assign(queued);
  }

  finish(queue: string, outcome: LedgerEntry): void {
    const queued = this.queues.running.get(queue) as QueuedTask;
    this.ledger.record(outcome);
    this.queues.running.delete(queue);
    if (queued.place === "sidecar") this.#longestTask = Math.max(this.#longestTask, outcome.seconds ?? 0);
    if (isFinal(outcome)) this.#retire(queued);
    this.update();
  }

  async flushToDisk(isStopping: boolean): Promise<void> {
    await this.#waitIn({ name: "flushing", isForced: isStopping }, () => this.#spiller.isFlushed);
    this.ledger.flush();
  }

  setDeadline(deadline: number): void {
    if (deadline >= this.#deadline) return;
    this.#deadline = deadline;
    setTimeout(() => this.update(), Math.min(Math.max(0, deadline - Date.now()) + 5, MOST_MS)).unref();
  }

  async releaseWorkers(queues: readonly string[]): Promise<void> {
    this.#released = queues;
    await this.#until(() => queues.every((queue) => !this.queues.running.has(queue)));
  }

  reroute(routes: readonly Route[], line: ResizeEntry): void {
    this.#released = [];
    this.queues.reroute(routes.filter(({ place }) => place !== "attach"));
    this.ledger.append(line);
  }

  async drain(queues: readonly string[], ending: Ending = "finished"): Promise<number> {
    const isAwaited = ({ queue, place }: QueuedTask): boolean =>
      place === "attach" ? ending === "finished" || !this.#isAbsent(queue) : queues.includes(queue);
    this.#enter({ name: "draining" });
    await this.#until(() => this.#isOverdue || !this.queues.heads.some(isAwaited));
    this.#enter({ name: "closing" });
    // An attached job's task is then on the disk, and that job can outlive this one.
    const isIdle = (): boolean => [...this.queues.running.values()].every(({ place }) => place === "attach");
    await this.#until(() => this.#spiller.isFlushed && this.#fileOperations === 0 && isIdle());
    this.ledger.flush();
    this.ending = ending;
    return this.queues.size;
  }

  /** Skips a task's waiting steps, if its workers say that it is no longer done. */
  skipIfWithdrawn(task: string): void {
    const reason = this.transient?.reasonToSkip(task);
    if (reason) for (const queued of [...this.queues.stepsOf(task)]) this.#skip(queued, reason);
  }

  /** The simulation has waited in vain for absent workers, and is to stop. */
  markOrphaned(): void {
    this.#isOrphaned = true;
    this.setDeadline(Date.now());
  }

  /** Ends every wait, now and later, with this error. It is the run's failure, whatever kind it was. */
  fail(error: unknown): void {
    this.#enter({ name: "failed", error: new Error(messageOf(error), { cause: error }) });
    this.update();
  }

  close(): void {
    this.fail("the run has ended");
    this.ledger.close();
  }

  /** Call it after every change. Workers are served first, so that a snapshot that one can take is not spilled. */
  update(): void {
    const state = this.#state;
    for (const waiter of this.#waiters) {
      if (state.name === "failed") waiter.reject(state.error);
      else if (waiter.isReady()) waiter.resolve();
      else continue;
      this.#waiters.delete(waiter);
    }
    if (state.name !== "failed") this.#inBackground(this.#spiller.next(this.#pressureIn(state)));
    this.transient?.noteStall(this.#isStalled);
    publish(this.#status, {
      snapshots: this.#store.length,
      bytes: this.#store.memoryBytes,
      spilledBytes: this.#store.diskBytes,
      longestTask: this.#longestTask,
      isOrphaned: Number(this.#isOrphaned),
      isBroken: Number(state.name === "failed"),
    });
  }

  get #isOverdue(): boolean {
    return Date.now() >= this.#deadline;
  }

  get #isStalled(): boolean {
    const isWaiting = ["admitting", "flushing", "draining"].includes(this.#state.name) && !this.#isOverdue;
    const isIdle = this.queues.running.size + this.#fileOperations === 0;
    return isWaiting && isIdle && this.queues.heads.some(({ queue }) => this.#isAbsent(queue));
  }

  #isAbsent(queue: string): boolean {
    return this.transient?.isAbsent(queue) ?? false;
  }

  #pressureIn(state: State): Pressure {
    const isClosing = state.name === "closing";
    return {
      arrival: state.name === "admitting" ? state : undefined,
      isFlushing: isClosing || state.name === "flushing",
      isForced: isClosing || (state.name === "flushing" && state.isForced) || this.#isOverdue,
    };
  }

  /** A failure is final. */
  #enter(state: State): void {
    if (this.#state.name !== "failed") this.#state = state;
  }

  /** A rank that fails while it waits here goes on to `drain`, whose state must then stand. */
  async #waitIn(state: State, isReady: () => boolean): Promise<void> {
    this.#enter(state);
    await this.#until(isReady);
    if (this.#state === state) this.#enter(RUNNING);
    this.transient?.noteStall(this.#isStalled);
  }

  #until(isReady: () => boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiters.add({ isReady, resolve, reject });
      this.update();
    });
  }

  #inBackground(operation: Promise<void> | undefined): void {
    if (!operation) return;
    this.#fileOperations++;
    void operation
      .catch((error: unknown) => this.fail(error))
      .then(() => {
        this.#fileOperations--;
        this.update();
      });
  }

  #newId(step: number): string {
    let id = stepLabel(step);
    for (let n = 2; this.#takenIds.has(id); n++) id = `${stepLabel(step)}-${n}`;
    const latest = this.#admitted?.snapshot;
    if (latest && latest.step < step) this.#takenIds.delete(latest.id);
    this.#takenIds.add(id);
    return id;
  }

  /**
   * Maps each of `causes`, and each task that depends on one, to that cause. A task comes after those that it uses, so
   * one pass finds them all.
   */
  #withDependants<Some extends DueTask>(all: Iterable<Some>, causes: readonly Some[]): Map<Some, Some> {
    const found = new Map(causes.map((cause) => [cause, cause]));
    for (const due of all) {
      const { uses } = this.ledger.rulesOf(due.task);
      const [, cause] = [...found].find(([{ task }]) => uses.includes(task)) ?? [];
      if (cause && !found.has(due)) found.set(due, cause);
    }
    return found;
  }

  #skipWaitingSteps(task: string, step: number): void {
    const waiting = [...this.queues.stepsOf(task)].filter((queued) => !this.queues.isRunning(queued));
    const reason = reasonWhenReplaced(this.ledger.rulesOf(task).policy, step);
    for (const queued of waiting.flatMap((old) => [...this.#withDependants(old.snapshot.tasks, [old]).keys()]))
      this.#skip(queued, reason);
  }

  #skip(queued: QueuedTask, reason: string): void {
    this.ledger.record({ ...subjectOf(queued), status: "skipped", reason });
    this.#retire(queued);
  }

  #retire(queued: QueuedTask): void {
    const { snapshot } = queued;
    this.queues.remove(queued);
    if (snapshot.tasks.size === 0 && !snapshot.hasOtherTasks) this.#inBackground(this.#store.remove(snapshot));
  }

  #assign(queued: QueuedTask): Assignment {
    const { task, place, needs, queue, snapshot } = queued;
    const ownTasksOn = ({ tasks }: QueuedSnapshot): QueuedTask[] => [...tasks].filter((other) => other.queue === queue);
    const handleOf = (of: QueuedSnapshot): SnapshotHandle => {
      const parts = ownTasksOn(of).map((other) => other.parts);
      const union = (kind: keyof Needs): string[] => parts.flatMap((some) => some?.[kind] ?? []);
      return {
        id: of.id,
        holders: of.holders,
        manifest: this.#store.manifestOf(of),
        parts: parts.includes(undefined) ? undefined : { fields: union("fields"), particles: union("particles") },
      };
    };
    const isLast = ownTasksOn(snapshot).length === 1;
    const [, following] = this.queues.inQueue(queue);
    const isWorthFetching = isLast && following && following.snapshot.bytes <= this.#store.limits.bytes;
    const grant = this.ledger.begin(subjectOf(queued));
    const ahead = isWorthFetching ? handleOf(following.snapshot) : undefined;
    return { task, place, needs, grant, snapshot: handleOf(snapshot), isLast, ahead };
  }
}
