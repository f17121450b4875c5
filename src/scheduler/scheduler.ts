import type { Needs, Snapshot } from "../amr/index.ts";
import { messageOf } from "../errors.ts";
import { withGasFields } from "../physics/index.ts";
import { pack, weigh } from "../sidecar/index.ts";
import { Agenda, type AgendaSetting, type Engagement } from "./agenda.ts";
import type { Condition } from "./condition/condition.ts";
import { laneOf } from "./groups.ts";
import type { Order } from "./lanes.ts";
import { secondsSince } from "./ledger.ts";
import { needsOf, partsOf } from "./perform.ts";
import { supersede } from "./provenance/supersede.ts";
import { performHere } from "./serve.ts";
import type { Task } from "./tasks.ts";
import { momentOf } from "./triggers.ts";

export interface SchedulerOptions extends AgendaSetting {
  readonly outDir: string;
  /** The process of each of the simulation's ranks. */
  readonly holders: readonly number[];
  /** Called on rank 0 while it waits for room in the queue. */
  readonly meanwhile: () => void;
  /** Whether attached jobs may bring tasks. */
  readonly listens: boolean;
}

/** One step's work, before its data is touched. */
export interface Plan {
  /** The stored fields and the species that carrying it out may read. */
  needs(): Required<Needs>;
  /** Collective. */
  carryOut(): void;
}

/** Sends or runs the tasks that are due. In each place they run first in, first out, in the deck's order. */
export class Scheduler {
  readonly agenda: Agenda;
  readonly #options: SchedulerOptions;

  constructor(options: SchedulerOptions) {
    this.agenda = new Agenda(options);
    this.#options = options;
  }

  /** Collective over the simulation's ranks. It reads none of the snapshot's data. */
  plan(snapshot: Snapshot, isLast: boolean): Plan {
    this.#setAsideIfDiverged(snapshot);
    const { tasks, conditions, settle } = this.agenda.at(snapshot, isLast);
    const guests = this.#options.listens ? this.#guestsAt(snapshot, isLast) : [];
    const partsFor = (task: Task): Needs => {
      try {
        return partsOf(snapshot, needsOf(task, snapshot));
      } catch {
        // It fails when the plan is carried out.
        return {};
      }
    };
    const read = (condition: Condition): Needs =>
      partsOf(snapshot, { fields: condition.fields(withGasFields(snapshot).fieldNames) });
    return {
      needs: () =>
        unionOf([...[...tasks.map(partsFor), ...conditions.map(read)].map((parts) => ({ parts })), ...guests]),
      carryOut: () =>
        this.#carryOut(
          [...settle().flatMap((engagement) => this.#orderFor(engagement, snapshot)), ...guests],
          snapshot,
        ),
    };
  }

  /** A step that is computed again may come at another time, for a reason that its recorded inputs do not show. */
  #setAsideIfDiverged({ comm, step, time }: Snapshot): void {
    const { backlog, desk } = this.#options;
    if (!backlog?.hadOtherTime(step, time)) return;
    backlog.forget(
      supersede(comm, this.#options, () => desk.ask().setAsideSteps({ first: step, last: Infinity, time })),
    );
  }

  #carryOut(orders: readonly Order[], snapshot: Snapshot): void {
    const { tasks, profile, outDir, desk } = this.#options;
    const sent = orders.filter(({ place }) => place !== "insitu");
    // The sidecars get theirs first, so that they work while the simulation's ranks do.
    if (sent.length > 0) profile.measure("transfer", () => this.#send(sent, snapshot), "copy");
    for (const { task: name, place, needs, reason } of orders.filter((order) => !sent.includes(order))) {
      const task = tasks.find((candidate) => candidate.name === name) as Task;
      profile.measure("analysis", () => performHere(task, snapshot, desk, { needs, place, outDir, reason }), name);
    }
  }

  #guestsAt(snapshot: Snapshot, isLast: boolean): Order[] {
    const { desk, backlog } = this.#options;
    const { comm, step } = snapshot;
    const due = comm.broadcast(comm.rank === 0 ? desk.ask().guestsAt(momentOf(snapshot), isLast) : undefined);
    return due.filter(({ task }) => !backlog?.isSettled(task, step));
  }

  /** A task that cannot say what it needs at this step has failed, and is left out. */
  #orderFor({ task, place, reason }: Engagement, snapshot: Snapshot): Order[] {
    const { desk } = this.#options;
    try {
      const needs = needsOf(task, snapshot);
      return [{ task: task.name, place, lane: laneOf(task, place), needs, parts: partsOf(snapshot, needs), reason }];
    } catch (error) {
      if (snapshot.comm.rank === 0)
        desk.tell.record({ task: task.name, step: snapshot.step, status: "failed", place, error: messageOf(error) });
      return [];
    }
  }

  /** The simulation pays for one copy, and waits only if a policy or a limit says so. */
  #send(orders: readonly Order[], snapshot: Snapshot): void {
    const { desk, profile, holders, meanwhile, forecast } = this.#options;
    const { comm, step, time } = snapshot;
    const weightOf = weigh(snapshot, unionOf(orders).particles);
    const admit = (asked: readonly Order[]): { parcel: string; parts: Needs } | undefined => {
      if (asked.length === 0) return undefined;
      const parts = unionOf(asked);
      const { parcel, skipped } = desk.ask(meanwhile).admit({ step, time }, weightOf(parts), asked, holders);
      return parcel === undefined ? admit(asked.filter(({ task }) => !skipped.includes(task))) : { parcel, parts };
    };
    const admitted = profile.measure("wait", () => comm.broadcast(comm.rank === 0 ? admit(orders) : undefined));
    if (!admitted) return;
    const view = withGasFields(snapshot).restrict(admitted.parts)(comm);
    const start = performance.now();
    const manifest = pack(view, (lengths) => desk.ask().reserve(admitted.parcel, comm.rank, lengths));
    if (manifest === undefined) return;
    desk.tell.seal(manifest);
    for (const { task } of orders) forecast.noteCopy(task, secondsSince(start) / orders.length, comm.size);
  }
}

function unionOf(orders: readonly Pick<Order, "parts">[]): Required<Needs> {
  const all = (kind: keyof Needs): string[] => [...new Set(orders.flatMap(({ parts }) => parts?.[kind] ?? []))];
  return { fields: all("fields"), particles: all("particles") };
}
