/**
 * Admits snapshots to the queue by their tasks' policies, and hands the tasks to the readers that ask for them. It lives
 * on rank 0's service thread, so all this goes on while the simulation computes. No data passes through it.
 */

import { messageOf } from "../errors.ts";
import type { Consignment } from "../sidecar/index.ts";
import { type Depots, ParcelQueue, type QueueLimits } from "../sidecar/service.ts";
import { Attachments, isAttachLane } from "./attachments.ts";
import { Books, type BooksHost, type BooksSetting, type Permit, type Policy, type TaskRules } from "./books.ts";
import { type Entry, type Item, Lanes, type Order, subjectOf } from "./lanes.ts";
import { isFinal, type LedgerEntry, type ResizeEntry, type Subject, stepLabel } from "./ledger.ts";
import { Lookout, type Outlook } from "./outlook.ts";
import type { SnapshotIdentity } from "./provenance/product-index.ts";
import type { Superseded } from "./provenance/provenance.ts";
import type { InputState, Recomputation } from "./provenance/stale.ts";
import { publish, sharedStatus } from "./queue-status.ts";
import { type Pressure, Spiller } from "./spiller.ts";
import type { SteeringEntry } from "./steering-log.ts";
import type { Moment } from "./triggers.ts";

/** A parcel that an earlier run left on the disk, with the tasks that are still owed on it. */
export interface Inheritance extends Pick<Entry, "id" | "step" | "bytes" | "hasOthers"> {
  readonly orders: readonly Order[];
}

export interface DispatcherSetting extends BooksSetting {
  readonly limits: QueueLimits;
  readonly inherited: readonly Inheritance[];
}

/** One try of one task. */
export interface Job extends Pick<Order, "task" | "place" | "needs"> {
  readonly permit: Permit;
  readonly parcel: Consignment;
  /** Whether these readers have no other task on the parcel; and then the parcel that is next, if one is waiting. */
  readonly isLast: boolean;
  readonly ahead: Consignment | undefined;
}

/** With a `parcel`, room is held for it. Without, these tasks are skipped, and the others are to be asked for again. */
export interface Admission {
  readonly parcel?: string;
  readonly skipped: readonly string[];
}

/** How a run ends. One that has `stopped` is to be restarted. */
export type Ending = "finished" | "stopped" | "failed";

interface Admitted {
  readonly entry: Entry;
  readonly time: number;
  readonly orders: readonly Order[];
}

/** The longest wait that a timer takes. */
const MOST_MS = 2 ** 31 - 1;

export class Dispatcher {
  readonly status = sharedStatus();
  readonly attached: Attachments;
  /** Until the queue has been drained in good order, the run can only be said to have failed. */
  ending: Ending = "failed";
  readonly #books: Books;
  readonly #queue: ParcelQueue;
  readonly #lanes = new Lanes();
  readonly #lookout = new Lookout();
  readonly #spiller: Spiller;
  /** The names of the folders that earlier runs left, and that of the latest parcel. */
  readonly #taken: Set<string>;
  readonly #waiters = new Set<{ isReady(): boolean; resolve(): void; reject(error: Error): void }>();
  #admitted: Admitted | undefined;
  #arrival: Pressure["arrival"];
  #isSecuring = false;
  #isStopping = false;
  #isDraining = false;
  #isDismissing = false;
  #isStranded = false;
  #recalled: readonly string[] = [];
  #deadline = Infinity;
  #chores = 0;
  #longestTask = 0;
  #failure: Error | undefined;

  constructor(setting: DispatcherSetting, depots: Depots, host: BooksHost) {
    const show = (entry: LedgerEntry): void => {
      this.#lookout.note(entry);
      host.show(entry);
    };
    this.#books = new Books(setting, { ...host, show });
    this.#queue = new ParcelQueue(setting.limits, depots);
    this.#spiller = new Spiller(this.#queue, this.#lanes, this.#books);
    this.attached = new Attachments(setting.outDir, this.#lanes, this.#books, {
      finish: (lane, outcome) => this.finish(lane, outcome),
      skip: (item, reason) => this.#skip(item, reason),
      update: () => this.#update(),
      strand: () => {
        this.#isStranded = true;
        this.hurry(Date.now());
      },
    });
    this.#taken = new Set(setting.inherited.map(({ id }) => id));
    for (const { orders, ...parcel } of setting.inherited) {
      const entry = { ...parcel, holders: undefined, items: new Set<Item>() };
      this.#queue.add(entry);
      for (const order of orders) this.#lanes.add(entry, order);
    }
    this.#update();
  }

  get hasParcels(): boolean {
    return this.#queue.length > 0;
  }

  /** For a task that does not pass through the queue. */
  begin(subject: Subject, snapshot: SnapshotIdentity): Permit {
    return this.#books.begin(subject, snapshot);
  }

  record(entry: LedgerEntry, snapshot?: SnapshotIdentity): void {
    this.#books.record(entry, snapshot);
  }

  setAsideSteps(steps: Recomputation): Superseded[] {
    return this.#books.provenance.setAsideSteps(steps);
  }

  setAsideInputs(inputs: ReadonlyMap<string, InputState>): Superseded[] {
    return this.#books.provenance.setAsideInputs(inputs);
  }

  sayWhatChanged(): void {
    this.#books.provenance.sayWhatChanged();
  }

  steer(entries: readonly SteeringEntry[]): void {
    this.#books.steer(entries);
  }

  /** Waits until a snapshot may be sent, unless a policy skips some of its tasks. `holders` is each writer's process. */
  async admit(
    { step, time }: Pick<Moment, "step" | "time">,
    bytes: number,
    orders: readonly Order[],
    holders: readonly number[],
  ): Promise<Admission> {
    const having = (...policies: Policy[]): Order[] =>
      orders.filter(({ task }) => policies.includes(this.#rulesOf(task).policy));
    const isFull = ({ task }: Order): boolean =>
      this.#lanes.bytesOf(task) > 0 && this.#lanes.bytesOf(task) + bytes > this.#queue.limits.bytes;
    for (const { task } of having("latest")) this.#supersede(task, step);

    const mustWait = having("drop").length === orders.length && !this.#queue.hasRoomFor(bytes) && this.#chores === 0;
    const dropped = having("drop").filter((order) => mustWait || isFull(order));
    const skipped = this.#withDependants(orders, dropped);
    for (const { task, place } of skipped)
      this.#books.record({ task, step, place, status: "skipped", reason: "drop: the queue was full" }, { time });
    if (skipped.length > 0) return { skipped: skipped.map(({ task }) => task) };

    this.#arrival = { bytes, spills: having("spill", "latest", "drop").length > 0 };
    await this.#until(() => this.#queue.hasRoomFor(bytes) && (this.#isOverdue || !having("block").some(isFull)));
    this.#arrival = undefined;
    this.attached.watch(false);
    let id = stepLabel(step);
    for (let n = 2; this.#taken.has(id); n++) id = `${stepLabel(step)}-${n}`;
    if (this.#admitted && this.#admitted.entry.step < step) this.#taken.delete(this.#admitted.entry.id);
    this.#taken.add(id);
    this.#admitted = { entry: { id, step, bytes, holders, items: new Set() }, time, orders };
    return { parcel: id, skipped: [] };
  }

  /** The writers have all packed the snapshot that was admitted last. */
  seal(manifest: string): void {
    const { entry, time, orders } = this.#admitted as Admitted;
    this.#queue.add(entry);
    this.#queue.seal(entry, manifest);
    for (const order of orders) {
      const subject = subjectOf(this.#lanes.add(entry, order));
      this.#books.record({ ...subject, status: "queued", bytes: entry.bytes, reason: order.reason }, { time });
    }
    this.attached.skipWithdrawn();
    this.#update();
  }

  /** A lane's next job. There is none once its readers are dismissed, or, unless they `wait`, when it is empty. */
  async next(lane: string, wait: boolean): Promise<Job | undefined> {
    let item: Item | undefined;
    await this.#until(() => {
      const isDismissed = this.#isDismissing || this.#recalled.includes(lane) || this.attached.hasLeft(lane);
      if (!this.#isOverdue && !isDismissed) [item] = this.#lanes.itemsIn(lane);
      if (item) this.#lanes.running.set(lane, item);
      return item !== undefined || isDismissed || !wait;
    });
    return item && this.#jobFor(item);
  }

  /** What became of a lane's job. */
  finish(lane: string, outcome: LedgerEntry): void {
    const item = this.#lanes.running.get(lane) as Item;
    this.#books.record(outcome);
    this.#lanes.running.delete(lane);
    if (item.place === "sidecar") this.#longestTask = Math.max(this.#longestTask, outcome.seconds ?? 0);
    if (isFinal(outcome)) this.#retire(item);
    this.#update();
  }

  /** Waits until all that is queued is on the disk, with the ledger. A run that `isStopping` may pass the limit for it. */
  async secure(isStopping: boolean): Promise<void> {
    this.#isStopping = isStopping;
    this.#isSecuring = true;
    await this.#until(() => this.#spiller.isSecure);
    this.#isSecuring = this.#isStopping = false;
    this.attached.watch(false);
    this.#books.flush();
  }

  /** From this time, in milliseconds since 1970, no job is handed out and nothing keeps the simulation waiting. */
  hurry(deadline: number): void {
    if (deadline >= this.#deadline) return;
    this.#deadline = deadline;
    setTimeout(() => this.#update(), Math.min(Math.max(0, deadline - Date.now()) + 5, MOST_MS)).unref();
  }

  /**
   * Waits until some lanes and those of attached jobs are empty, or the time is up, and dismisses all readers. Only a run
   * that has finished waits for a job that is absent. Gives the number of tasks left.
   */
  async drain(lanes: readonly string[], ending: Ending = "finished"): Promise<number> {
    const isEmpty = (): boolean =>
      lanes.every((lane) => this.#lanes.itemsIn(lane).size === 0) &&
      !this.attached.hasWork(true) &&
      !(ending === "finished" && this.attached.hasWork(false));
    this.#isDraining = true;
    await this.#until(() => this.#isOverdue || isEmpty());
    this.#isDismissing = true;
    await this.secure(true);
    // An attached job's task is on the disk by now, and that job can outlive this one.
    await this.#until(() => this.#chores === 0 && [...this.#lanes.running.keys()].every(isAttachLane));
    this.ending = ending;
    return this.#lanes.size;
  }

  sharedStatus(): Float64Array {
    return this.status;
  }

  outlook(): Outlook {
    return this.#lookout.report(this.#lanes, this.#books.rules.keys());
  }

  /** Dismisses the sidecars, and waits for the tasks that they have begun. The rest stay queued. */
  async recall(lanes: readonly string[]): Promise<void> {
    this.#recalled = lanes;
    await this.#until(() => lanes.every((lane) => !this.#lanes.running.has(lane)));
  }

  /** Once all that were recalled have left: the ranks have been shared out anew, and tasks now run as `orders` say. */
  regroup(orders: readonly Order[], line: ResizeEntry): void {
    this.#recalled = [];
    this.#lanes.redirect(orders);
    this.#books.append(line);
  }

  /** Ends every wait, now and later, with this error. It is the run's failure, whatever kind it was. */
  fail(error: unknown): void {
    this.#failure ??= new Error(messageOf(error), { cause: error });
    this.#update();
  }

  /** Throws the error that `fail` was given, if any. */
  check(): void {
    if (this.#failure) throw this.#failure;
  }

  close(): void {
    this.fail("the run has ended");
    this.#books.close();
  }

  get #isOverdue(): boolean {
    return Date.now() >= this.#deadline;
  }

  #rulesOf(task: string): TaskRules {
    return this.#books.rules.get(task) as TaskRules;
  }

  /** A task comes after those that it uses, so one pass finds them all. */
  #withDependants<Some extends Order>(all: Iterable<Some>, some: readonly Some[]): Some[] {
    const found = new Set(some);
    for (const order of all) {
      if ([...found].some(({ task }) => this.#rulesOf(order.task).uses.includes(task))) found.add(order);
    }
    return [...found];
  }

  #supersede(task: string, step: number): void {
    const waiting = [...this.#lanes.itemsOf(task)].filter((item) => !this.#lanes.isRunning(item));
    for (const item of waiting.flatMap((old) => this.#withDependants(old.entry.items, [old])))
      this.#skip(item, `latest: step ${step} took its place`);
  }

  #skip(item: Item, reason: string): void {
    this.#books.record({ ...subjectOf(item), status: "skipped", reason });
    this.#retire(item);
  }

  #retire(item: Item): void {
    this.#lanes.remove(item);
    if (item.entry.items.size === 0 && !item.entry.hasOthers) this.#inBackground(this.#queue.remove(item.entry));
  }

  #jobFor(item: Item): Job {
    const { task, place, needs, lane, entry } = item;
    const fellows = (of: Entry): Item[] => [...of.items].filter((other) => other.lane === lane);
    const consignment = (of: Entry): Consignment => {
      const parts = fellows(of).map((other) => other.parts);
      const union = (kind: "fields" | "particles"): string[] => parts.flatMap((some) => some?.[kind] ?? []);
      return {
        id: of.id,
        holders: of.holders,
        manifest: this.#queue.manifestOf(of),
        parts: parts.includes(undefined) ? undefined : { fields: union("fields"), particles: union("particles") },
      };
    };
    const isLast = fellows(entry).length === 1;
    const [, following] = this.#lanes.itemsIn(lane);
    const isWorthIt = isLast && following && following.entry.bytes <= this.#queue.limits.bytes;
    const permit = this.#books.begin(subjectOf(item));
    return {
      task,
      place,
      needs,
      permit,
      parcel: consignment(entry),
      isLast,
      ahead: isWorthIt ? consignment(following.entry) : undefined,
    };
  }

  #inBackground(chore: Promise<void>): void {
    this.#chores++;
    void chore
      .catch((error: unknown) => this.fail(error))
      .then(() => {
        this.#chores--;
        this.#update();
      });
  }

  #until(isReady: () => boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiters.add({ isReady, resolve, reject });
      this.#update();
    });
  }

  /** Called after every change. Readers are served first, so that a parcel that one can take is not spilled. */
  #update(): void {
    const queue = this.#queue;
    const failure = this.#failure;
    for (const waiter of this.#waiters) {
      if (failure) waiter.reject(failure);
      else if (waiter.isReady()) waiter.resolve();
      else continue;
      this.#waiters.delete(waiter);
    }
    const isForced = this.#isStopping || this.#isOverdue;
    const move = !failure && this.#spiller.next({ arrival: this.#arrival, isSecuring: this.#isSecuring, isForced });
    if (move) this.#inBackground(move);
    const isWaiting = this.#arrival !== undefined || this.#isSecuring || this.#isDraining;
    const isIdle = this.#lanes.running.size + this.#chores === 0;
    this.attached.watch(isWaiting && isIdle && !failure && !this.#isDismissing && !this.#isOverdue);
    publish(this.status, {
      snapshots: queue.length,
      bytes: queue.memoryBytes,
      spilledBytes: queue.diskBytes,
      longestTask: this.#longestTask,
      isStranded: Number(this.#isStranded),
      isBroken: Number(failure !== undefined),
    });
  }
}
