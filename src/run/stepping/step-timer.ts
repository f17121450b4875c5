import type { Amr, Simulation, Snapshot } from "../../amr/index.ts";
import type { QueueStatus } from "../../sidecar/index.ts";
import type { StepRecord } from "../folder/events.ts";

type Clock = Pick<Amr, "profile" | "dt" | "maxStep" | "stopTime">;

/** Turns the clock and the profile into a record of each step. */
export class StepTimer {
  readonly #amr: Clock;
  /** The scale factor at the start and the end, if the run has one and its end is known. */
  readonly #expansion: readonly (number | undefined)[];
  #clock = performance.now();
  #before: Record<string, number> = {};

  constructor(amr: Clock, simulation: Pick<Simulation, "attributes">) {
    this.#amr = amr;
    this.#expansion =
      amr.stopTime < Infinity ? [0, amr.stopTime].map((t) => simulation.attributes?.(t).scaleFactor) : [];
  }

  /** When the present step began, by `performance.now()`. */
  get clock(): number {
    return this.#clock;
  }

  /** After a resize, whose seconds count as waiting in the next step. */
  resume(began: number, seconds: number): void {
    const totals = this.#amr.profile.seconds;
    this.#before = { ...totals, wait: (totals.wait ?? 0) - seconds };
    this.#clock = began;
  }

  /** Time spent paused belongs to no step. */
  skip(milliseconds: number): void {
    this.#clock += milliseconds;
  }

  /** Everything since the last call counts towards this step. */
  lap(snapshot: Snapshot, queue: QueueStatus): StepRecord {
    const now = performance.now();
    const totals = this.#amr.profile.seconds;
    const [analysis, transfer, wait] = ["analysis", "transfer", "wait"].map(
      (stage) => (totals[stage] ?? 0) - (this.#before[stage] ?? 0),
    );
    const compute = (now - this.#clock) / 1000 - analysis - transfer - wait;
    this.#clock = now;
    this.#before = totals;
    const { step, time, redshift } = snapshot;
    return {
      step,
      time,
      redshift,
      dt: this.#amr.dt,
      seconds: { compute, analysis, transfer, wait },
      fraction: this.#fraction(snapshot),
      queue,
    };
  }

  /** A cosmological run takes steps of nearly equal ln a, not of equal time. */
  #fraction({ step, time, attributes: { scaleFactor } }: Snapshot): number | undefined {
    const { maxStep, stopTime } = this.#amr;
    const [first, last] = this.#expansion;
    const ofTime =
      first && last && scaleFactor && last > first
        ? Math.log(scaleFactor / first) / Math.log(last / first)
        : time / stopTime;
    return Math.max(ofTime, step / maxStep) || undefined;
  }
}
