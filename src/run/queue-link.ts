/** The simulation's dealings with its queue, apart from sending: opening it, saving it, and waiting for it at the end. */
import { resolve } from "node:path";
import type { Communicator } from "../comm/index.ts";
import type { Deck } from "../io/index.ts";
import {
  type Desk,
  type Ending,
  type Handover,
  type QueueState,
  type RunInputs,
  readQueueLimits,
  readStatus,
  rulesOf,
  sharedStatus,
  type Task,
  type TaskDefinitions,
} from "../scheduler/index.ts";

export interface QueueSetting {
  readonly deck: Deck;
  readonly tasks: readonly Task[];
  readonly definitions: TaskDefinitions;
  readonly outDir: string;
  /** As `run.json` has it. */
  readonly spill: string;
  readonly sidecars: number;
  /** Keys for which the deck counts, however they were steered. */
  readonly overridden?: readonly string[];
  /** Called on rank 0 whenever it waits. */
  readonly meanwhile?: () => void;
}

const NOTHING: Handover = { history: [], inherited: [], news: [], failures: [] };

export class QueueLink {
  readonly #comm: Communicator;
  readonly #desk: Desk;
  readonly #setting: QueueSetting;
  #status = sharedStatus();

  constructor(comm: Communicator, desk: Desk, setting: QueueSetting) {
    this.#comm = comm;
    this.#desk = desk;
    this.#setting = setting;
  }

  /** Known on rank 0. It throws there if the service thread has failed. */
  get state(): QueueState {
    const state = readStatus(this.#status);
    if (state.isBroken) this.#desk.ask().check();
    return state;
  }

  /** Collective, once the run's folder is ready. */
  open({ history, inherited, news }: Handover = NOTHING, inputs?: RunInputs): void {
    const { deck, tasks, definitions, outDir, spill, sidecars, overridden } = this.#setting;
    // Each process reads its own share of what an earlier run has spilled, so each must be told where that is.
    if (inherited.length > 0) this.#desk.ask().link();
    this.#comm.fromRoot(() => {
      const limits = readQueueLimits(deck, resolve(outDir, spill), sidecars);
      const rules = tasks.map((task) => ({ ...rulesOf(task), definition: definitions[task.name] }));
      this.#status = this.#ask().open({ outDir, rules, inputs, limits, history, inherited, overridden });
      for (const entry of news) this.#desk.tell.record(entry);
    });
  }

  /** In place of `open`, if the queue is open already. */
  rejoin(): void {
    if (this.#comm.rank === 0) this.#status = this.#ask().sharedStatus();
  }

  /** Collective. Waits until a crash would lose nothing that has been queued. */
  secure(isStopping: boolean): void {
    this.#comm.broadcast(this.#comm.rank === 0 ? this.#ask().secure(isStopping) : undefined);
  }

  /** Waits for some lanes, and gives rank 0 the number of tasks that are left. Not collective, so a failing rank may call it. */
  drain(lanes: readonly string[], ending?: Ending): number {
    return this.#comm.rank === 0 ? this.#ask().drain(lanes, ending) : 0;
  }

  #ask(): ReturnType<Desk["ask"]> {
    return this.#desk.ask(this.#setting.meanwhile);
  }
}
