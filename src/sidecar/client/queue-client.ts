/** The simulation's side of the queue: sending snapshots, and waiting for them. Rank 0 does the talking. */
import type { Needs, Profile, Snapshot } from "../../amr/index.ts";
import type { Blocking, Communicator, ServiceClient } from "../../comm/index.ts";
import { withGasFields } from "../../physics/index.ts";
import { secondsSince, unionOf } from "../../task/index.ts";
import { BLOCK_WRITE, type DueTask, type Ending, QUEUE, type QueueService } from "../protocol.ts";
import { type QueueStatus, readStatus, sharedStatus } from "../queue-status.ts";
import { byteSizer, pack } from "./pack.ts";

export interface QueueClientOptions {
  /** The simulation's ranks, and the process of each. */
  readonly comm: Communicator;
  readonly holders: readonly number[];
  readonly service: ServiceClient;
  readonly profile: Profile;
  /** Called on rank 0 every few milliseconds while it waits. It may throw. */
  readonly onIdle: () => void;
}

export class QueueClient {
  readonly #options: QueueClientOptions;
  #status: Float64Array | undefined;
  /** The earliest deadline that the queue has been told. */
  #deadline = Infinity;

  constructor(options: QueueClientOptions) {
    this.#options = options;
  }

  /** Known on rank 0, once the queue is open. It throws there if the queue has failed. */
  get status(): QueueStatus {
    this.#status ??= this.#isRoot ? this.#queue.status() : sharedStatus();
    const status = readStatus(this.#status);
    if (status.isBroken) this.#queue.check();
    return status;
  }

  /**
   * Collective. The simulation pays for one copy, and waits only if a policy or a limit says so. Gives the seconds that
   * the copy took, if one was made.
   */
  send(snapshot: Snapshot, due: readonly DueTask[]): number | undefined {
    const { comm, holders, service, profile } = this.#options;
    const { step, time } = snapshot;
    const byteSize = byteSizer(snapshot, unionOf(due.map(({ parts }) => parts)).particles);
    const admit = (tasks: readonly DueTask[]): { id: string; parts: Needs } | undefined => {
      if (tasks.length === 0) return undefined;
      const parts = unionOf(tasks.map((task) => task.parts));
      const { id, skipped } = this.#queue.admit({ step, time, bytes: byteSize(parts), tasks, holders });
      return id === undefined ? admit(tasks.filter(({ task }) => !skipped.includes(task))) : { id, parts };
    };
    const admitted = profile.measure("wait", () => comm.broadcast(this.#isRoot ? admit(due) : undefined));
    if (!admitted) return undefined;
    const view = withGasFields(snapshot).restrict(admitted.parts)(comm);
    const start = performance.now();
    const manifest = pack(
      view,
      (lengths) => service.call(BLOCK_WRITE).reserve(admitted.id, comm.rank, lengths),
      admitted.parts,
    );
    if (manifest !== undefined) service.notify(QUEUE).seal(manifest);
    return secondsSince(start);
  }

  /** Waits until a crash would lose nothing that has been queued. Like the calls below, it does nothing on other ranks. */
  flushToDisk(isStopping: boolean): void {
    if (this.#isRoot) this.#queue.flushToDisk(isStopping);
  }

  setDeadline(deadline: number): void {
    if (!this.#isRoot || deadline >= this.#deadline) return;
    this.#deadline = deadline;
    this.#options.service.notify(QUEUE).setDeadline(deadline);
  }

  releaseWorkers(queues: readonly string[]): void {
    if (this.#isRoot) this.#queue.releaseWorkers(queues);
  }

  /** Gives the number of tasks that are left. */
  drain(queues: readonly string[], ending: Ending): number {
    return this.#isRoot ? this.#queue.drain(queues, ending) : 0;
  }

  /** Throws if anything that has been sent to the service thread has failed there. */
  check(): void {
    if (this.#isRoot) this.#queue.check();
  }

  get #isRoot(): boolean {
    return this.#options.comm.rank === 0;
  }

  get #queue(): Blocking<QueueService> {
    return this.#options.service.call(QUEUE, this.#options.onIdle);
  }
}
