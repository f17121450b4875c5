/** What rank 0 expects of the steps and tasks to come, from the latest timings. It lasts through resizes. */
import { busiestShare, type Workload } from "../../amr/index.ts";
import type { QueueStats } from "../../sidecar/index.ts";
import { type Cost, secondsOn } from "./pace.ts";
import { fitScaling, median, type Sample, type Share, slowness } from "./scaling.ts";

/** Samples that are kept, and the latest of them that give the present cost. */
const KEPT = 120;
const LATEST = 5;

/** The timings of one thing that is done again and again. */
class Series {
  readonly samples: Sample[] = [];
  #serial = 0;
  #cost: Cost | undefined;

  add(sample: Sample): void {
    const { samples } = this;
    if (samples.push(sample) > KEPT) {
      // Those near a change of rank count are what the fit rests on, so others go first.
      const isDull = (at: number): boolean =>
        samples.slice(at, at + 2 * LATEST + 1).filter(({ ranks }) => ranks === samples[at].ranks).length > 2 * LATEST;
      const dull = samples.findIndex((_, at) => isDull(at));
      samples.splice(dull < 0 ? 0 : dull + LATEST, 1);
    }
    this.#cost = undefined;
  }

  /** A fit outlasts the samples that it came from. */
  cost(share: Share): Cost | undefined {
    if (this.#cost || this.samples.length === 0) return this.#cost;
    const { serial, isFitted } = fitScaling(this.samples, share, { neighbours: LATEST, latest: LATEST });
    if (isFitted) this.#serial = serial;
    const works = this.samples
      .slice(-LATEST)
      .map(({ seconds, ranks }) => seconds / slowness(this.#serial, share(ranks)));
    this.#cost = { work: median(works), serial: this.#serial };
    return this.#cost;
  }
}

interface History {
  readonly series: Series;
  /** The latest steps at which it was due. */
  readonly dues: number[];
  /** The latest times that one rank would have taken to copy its data. */
  readonly copies: number[];
  spent: number;
}

const keepLatest = <Item>(list: Item[], item: Item, count: number): void =>
  void list.splice(0, list.push(item) - count);

export class Forecast {
  readonly #began = performance.now();
  readonly #steps = new Series();
  readonly #tasks = new Map<string, History>();
  readonly #progress: { step: number; fraction: number }[] = [];
  readonly #shares = new Map<number, number>();
  #workload: Workload = [];
  #stats: QueueStats = { ended: [], queued: {}, running: {} };
  #step = 0;

  readonly share: Share = (ranks) => {
    if (!this.#shares.has(ranks))
      this.#shares.set(ranks, this.#workload.length > 0 ? busiestShare(this.#workload, ranks) : 1 / ranks);
    return this.#shares.get(ranks) as number;
  };

  set workload(workload: Workload) {
    if (JSON.stringify(workload) !== JSON.stringify(this.#workload)) this.#shares.clear();
    this.#workload = workload;
  }

  /** `fraction` is how much of the run is done, if its end is known. */
  noteStep(sample: Sample, fraction: number | undefined): void {
    this.#steps.add(sample);
    if (fraction !== undefined) keepLatest(this.#progress, { step: sample.step, fraction }, 10);
  }

  noteDue(task: string, step: number): void {
    keepLatest(this.#of(task).dues, step, 6);
  }

  noteCopy(task: string, seconds: number, ranks: number): void {
    keepLatest(this.#of(task).copies, seconds / this.share(ranks), LATEST);
  }

  update(stats: QueueStats, now: number): void {
    this.#stats = stats;
    this.#step = now;
    for (const { task, step, status, ranks = 1, seconds = 0 } of stats.ended) {
      this.#of(task).spent += seconds;
      if (status === "done") this.#of(task).series.add({ step, ranks, seconds });
    }
  }

  /** Of a step, without its tasks. */
  get stepCost(): Cost | undefined {
    return this.#steps.cost(this.share);
  }

  /** A run with no known end is taken to be half done. */
  get stepsLeft(): number {
    const first = this.#progress[0];
    const last = this.#progress.at(-1);
    if (!last || last.fraction <= first.fraction) return Math.max(this.#step, 100);
    const lastStep = last.step + ((1 - last.fraction) * (last.step - first.step)) / (last.fraction - first.fraction);
    return Math.max(0, lastStep - this.#step);
  }

  costOf(task: string): Cost | undefined {
    return this.#of(task).series.cost(this.share);
  }

  copyOf(task: string): number {
    const { copies } = this.#of(task);
    return copies.length > 0 ? median(copies) : 0;
  }

  /** How often it has been timed at or after a step. */
  timingsSince(task: string, step: number): number {
    return this.#of(task).series.samples.filter((sample) => sample.step >= step).length;
  }

  /** The steps from one time that it is due to the next, once it has been due twice. */
  periodOf(task: string): number | undefined {
    const { dues } = this.#of(task);
    const last = dues[dues.length - 1];
    return dues.length < 2 ? undefined : Math.max((last - dues[0]) / (dues.length - 1), this.#step - last);
  }

  queued(task: string): number {
    return this.#stats.queued[task] ?? 0;
  }

  /** The seconds that so many ranks need for a task's queued steps. One that has never ended is taken to be half done. */
  backlogOf(task: string, ranks: number): number {
    const cost = this.costOf(task);
    const elapsed = this.#stats.running[task] ?? 0;
    const each = cost ? Math.max(secondsOn(cost, ranks, this.share), elapsed) : 2 * elapsed;
    return Math.max(0, this.queued(task) * each - elapsed);
  }

  /** The part of the wall time that a task has taken, with its queued steps. It is infinite until one has been timed. */
  shareOfTime(task: string): number {
    const { spent, series } = this.#of(task);
    const queued = this.queued(task);
    const owed = queued > 0 ? queued * (series.samples.at(-1)?.seconds ?? Infinity) : 0;
    return (spent + owed) / ((performance.now() - this.#began) / 1000);
  }

  #of(task: string): History {
    if (!this.#tasks.has(task)) this.#tasks.set(task, { series: new Series(), dues: [], copies: [], spent: 0 });
    return this.#tasks.get(task) as History;
  }
}
