/** A run's steps, as the simulation's ranks take them, from its start or a resize to its end or the next resize. */
import type { Snapshot } from "../amr/index.ts";
import type { Resize } from "../scheduler/index.ts";
import type { LoopContext } from "./definition.ts";
import type { RunParts } from "./opening.ts";
import { packState, type Resumption } from "./resize.ts";
import { asFailure } from "./service-desk.ts";
import type { RunOutcome } from "./setting.ts";

/** Unwinds a step loop, ours or the user's, for a stop or a resize. */
class Unwinding extends Error {
  resize: Resize | undefined;
}

function stepToTheEnd({ amr, scheduler }: LoopContext): void {
  while (!amr.isFinished) {
    amr.coarseTimeStep();
    scheduler.offer(amr.snapshot());
  }
}

export class Run {
  readonly #parts: RunParts;
  /** The latest step that has been offered. */
  #offered: number;
  /** Once it has been thrown, since a user's loop may catch it. */
  #unwinding: Unwinding | undefined;

  constructor(parts: RunParts) {
    this.#parts = parts;
    this.#offered = parts.isResumed ? parts.amr.step : -1;
  }

  go(): RunOutcome {
    const { setting, amr, conductor, start } = this.#parts;
    try {
      if (!start.isFinished) conductor.steering.open();
      const unwinding = this.#work();
      if (unwinding?.resize) return { ...conductor.unfinished, resumption: this.#leave(unwinding.resize) };
      if (!start.isFinished) setting.emit({ type: "workload", workload: amr.workload });
      return conductor.close(!unwinding, start.isFinished);
    } catch (error) {
      conductor.session.abandon();
      throw asFailure(error);
    }
  }

  /** Gives what cut the work short, if anything did. */
  #work(): Unwinding | undefined {
    const { amr, conductor, start, isResumed } = this.#parts;
    const { session, stopClock } = conductor;
    try {
      for (const _ of session.workOffBacklog()) {
        if (!stopClock.reasonToStop(session.queue)) continue;
        if (isResumed) conductor.checkpoint(true);
        stopClock.stop();
        throw new Unwinding();
      }
      if (!start.isFinished) this.#simulate();
      return undefined;
    } catch (error) {
      if (!(error instanceof Unwinding)) throw error;
      if (!this.#unwinding || amr.step === this.#offered) return error;
      throw new Error("loop() caught what offer() threw for a stop or a resize, and went on; let that pass");
    }
  }

  #simulate(): void {
    const { simulation, amr, conductor, start, isResumed } = this.#parts;
    if (!start.checkpoint && !isResumed) simulation.afterInit?.(amr.snapshot(), amr);
    conductor.stopClock.beginStep();
    this.#offer(amr.snapshot());
    const context = { amr, scheduler: { offer: (snapshot: Snapshot) => this.#offer(snapshot) } };
    const result: unknown = (simulation.loop ?? stepToTheEnd).call(simulation, context);
    if (result instanceof Promise) {
      result.catch(() => undefined);
      throw new Error("loop() must not be async: the run ends when it returns");
    }
    if (this.#unwinding) throw this.#unwinding;
    // A loop of the user's own may have offered its last step without knowing that it was.
    if (amr.step === this.#offered) conductor.session.plan(amr.snapshot(), true).carryOut();
    else this.#offer(amr.snapshot(), true);
    this.#plot(amr.snapshot(), true);
    this.#checkpointIfDue(true);
  }

  /** All that happens between one step and the next. */
  #offer(snapshot: Snapshot, isLast = this.#parts.amr.isFinished): void {
    const { conductor } = this.#parts;
    if (this.#unwinding) throw this.#unwinding;
    if (snapshot.step === this.#offered) return;
    snapshot.comm.nextPhase();
    const isFirst = this.#offered < 0;
    this.#offered = snapshot.step;
    conductor.session.plan(snapshot, isLast).carryOut();
    this.#plot(snapshot, isLast);
    this.#record(snapshot, isFirst);
    // A checkpoint comes last, so that everything of its step is on the disk before it, the queue included.
    this.#checkpointIfDue(isLast);
    if (isLast) return;
    if (!conductor.goesOnAfter(snapshot.step, isFirst)) this.#unwind();
    this.#resizeIfWorthIt(snapshot.step);
    conductor.stopClock.beginStep();
  }

  #plot(snapshot: Snapshot, isLast: boolean): void {
    const { setting, amr, plotter } = this.#parts;
    const path = amr.profile.measure("plotfiles", () => plotter.offer(snapshot, isLast));
    if (path) setting.emit({ type: "plotfile", path });
  }

  #record(snapshot: Snapshot, isFirst: boolean): void {
    const { setting, amr, conductor, start } = this.#parts;
    const { forecast, resizes, tasks } = setting;
    const { step, seconds, fraction } = conductor.record(snapshot, isFirst && start.checkpoint !== undefined);
    if (amr.comm.rank !== 0) return;
    if (resizes || tasks.some(({ place }) => place === "auto")) forecast.workload = amr.workload;
    if (!isFirst) forecast.noteStep({ step, ranks: amr.comm.size, seconds: seconds.compute }, fraction);
  }

  #checkpointIfDue(isLast: boolean): void {
    if (this.#parts.checkpointer.isDue(isLast)) this.#parts.conductor.checkpoint(false);
  }

  #resizeIfWorthIt(step: number): void {
    const { setting, crew, conductor } = this.#parts;
    const { resizes } = setting;
    const { comm, partition } = crew;
    if (!resizes) return;
    if (comm.rank === 0) conductor.session.agenda.refreshForecast(step);
    const resize = comm.broadcast<Resize | undefined>(
      comm.rank === 0 ? resizes.propose(step, partition.sidecars) : undefined,
    );
    if (resize) this.#unwind(resize);
  }

  #unwind(resize?: Resize): never {
    this.#unwinding = Object.assign(new Unwinding(), { resize });
    throw this.#unwinding;
  }

  #leave(resize: Resize): Resumption {
    const { setting, crew, amr, conductor, start } = this.#parts;
    const began = performance.now();
    const state = packState(amr, setting.desk, crew);
    conductor.session.recall();
    const { backlog, spill } = start;
    const { bookmark } = conductor.session.agenda;
    const { step, clock, profile } = amr;
    return { ...resize, step, state, clock, bookmark, backlog: backlog?.data, spill, seconds: profile.seconds, began };
  }
}
