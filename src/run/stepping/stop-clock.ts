import type { Communicator } from "../../comm/index.ts";
import type { QueueStatus } from "../../sidecar/index.ts";

export interface StopLimits {
  /** When the process must have ended, in milliseconds since 1970: its start plus `--walltime`. */
  readonly deadline?: number;
  /** How long the sidecars may go on working after a stop, in seconds. */
  readonly grace: number;
}

/** From the least pressing to the most, each in words. */
export const STOP_REASONS = {
  walltime: "to stay within --walltime",
  orphaned: "since the queue is full",
  signal: "as asked",
} as const;

export type StopReason = keyof typeof STOP_REASONS;

/** Steps and checkpoints vary, so the measured ones are stretched by this. */
const SAFETY = 1.5;
/** For the ranks to end and the process to exit. */
const EXIT_SECONDS = 0.5;
/** The next step is taken to be as long as the longest of this many before it. */
const RECENT_STEPS = 8;

export interface Checkpoints {
  /** Whether one has been timed, so that `estimate` is no guess. */
  readonly isTimed: boolean;
  /** Collective. How long one would take now, and each byte more that had to be written with it. */
  estimate(): { seconds: number; secondsPerByte: number };
  isDue(isLast: boolean): boolean;
  /** Collective. Gives its path, if Boxcar has written one. */
  write(): string | undefined;
}

/** Says when a run must stop: on a signal, or when another step and a checkpoint might not fit in its time. */
export class StopClock {
  readonly #comm: Communicator;
  readonly #limits: StopLimits;
  readonly #isSignalled: () => boolean;
  readonly #checkpoints: Pick<Checkpoints, "estimate">;
  readonly #steps: number[] = [];
  #lap = performance.now();
  #longestTask = 0;
  /** What it would take to write out the queue, in seconds. */
  #spill = 0;
  #stoppedAt: number | undefined;

  constructor(
    comm: Communicator,
    limits: StopLimits,
    isSignalled: () => boolean,
    checkpoints: Pick<Checkpoints, "estimate">,
  ) {
    this.#comm = comm;
    this.#limits = limits;
    this.#isSignalled = isSignalled;
    this.#checkpoints = checkpoints;
  }

  /** Starts timing a step. */
  beginStep(): void {
    this.#lap = performance.now();
  }

  endStep(): void {
    this.#steps.push((performance.now() - this.#lap) / 1000);
    this.#steps.splice(0, this.#steps.length - RECENT_STEPS);
  }

  /** Collective. Any rank's signal or shortage of time counts for all. So does a steering request, at no further cost. */
  reasonToStop(queue: QueueStatus, hasRequests = false): StopReason | "request" | undefined {
    const reasons = ["request", ...Object.keys(STOP_REASONS)] as (StopReason | "request")[];
    return reasons[this.#comm.max(this.urgency(queue, hasRequests))];
  }

  /** This rank's own most pressing reason, as a place among those of `reasonToStop`; -1 if it has none. */
  urgency({ snapshots, bytes, longestTask, isOrphaned }: QueueStatus, hasRequests: boolean): number {
    // A sidecar's task is not interrupted, so there must be time left for one.
    this.#longestTask = longestTask;
    let isLate = false;
    if (this.#limits.deadline !== undefined) {
      const { seconds, secondsPerByte } = this.#checkpoints.estimate();
      this.#spill = bytes * secondsPerByte;
      const needed = SAFETY * (Math.max(0, ...this.#steps) + seconds) + this.#reserve(snapshots > 0);
      isLate = Date.now() + 1000 * needed > this.#limits.deadline;
    }
    return [hasRequests, isLate, isOrphaned > 0, this.#isSignalled()].lastIndexOf(true);
  }

  /** The grace time starts now. */
  stop(): void {
    this.#stoppedAt ??= Date.now();
  }

  /** After which the sidecars start no task, and keep what is queued for the restart; undefined while there is no limit. */
  sidecarDeadline(): number | undefined {
    if (this.#isSignalled()) this.stop();
    const { deadline = Infinity, grace } = this.#limits;
    const limit = Math.min(deadline - 1000 * this.#reserve(true), (this.#stoppedAt ?? Infinity) + 1000 * grace);
    return limit < Infinity ? limit : undefined;
  }

  #reserve(isQueued: boolean): number {
    return EXIT_SECONDS + (isQueued ? SAFETY * (this.#spill + this.#longestTask) : 0);
  }
}
