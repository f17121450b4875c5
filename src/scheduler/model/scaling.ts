/**
 * How the time of a piece of work depends on its ranks. It is Amdahl's law with whole boxes:
 *
 *     seconds = work (serial + (1 - serial) share(ranks))
 *
 * `work` is the time on one rank, which drifts as a run goes on. `share` is the part of the cells that the busiest rank has.
 */

export type Share = (ranks: number) => number;

export interface Sample {
  readonly step: number;
  readonly ranks: number;
  readonly seconds: number;
}

export interface Scaling {
  readonly serial: number;
  /** The least and the most that it may well be. */
  readonly range: readonly [number, number];
  /** The rank counts that have been timed, ascending. */
  readonly ranks: readonly number[];
  /** If not, no two of those differ in their shares, and `serial` is an assumption. */
  readonly isFitted: boolean;
}

/** Of the time on one rank. */
export const slowness = (serial: number, share: number): number => serial + (1 - serial) * share;

/** Work may get slower with more ranks, as when they outnumber the cores, but it is not trusted to do so without end. */
const MOST_SERIAL = 1.5;
/** Unmeasured, up to this part of the time that was seen may be serial: twice the ranks are then 1.6 times as fast. */
const FEARED = 0.25;

export interface FitOptions {
  /** The samples whose median stands for the cost at one step. More of them outvote a longer cold start. */
  readonly neighbours?: number;
  /** How many of the estimates count. */
  readonly latest?: number;
}

export const sumOver = <Item>(items: readonly Item[], each: (item: Item) => number | undefined): number =>
  items.reduce((total, item) => total + (each(item) ?? 0), 0);

export function quantile(values: readonly number[], part: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const at = part * (sorted.length - 1);
  return (sorted[Math.floor(at)] + sorted[Math.ceil(at)]) / 2;
}

export const median = (values: readonly number[]): number => quantile(values, 0.5);

/**
 * Since the work drifts, rank counts are compared only where their steps meet: within one run at a change of place or
 * partition, and between runs at the same step. Each such meeting gives one estimate.
 */
export function fitScaling(
  samples: readonly Sample[],
  share: Share,
  { neighbours = 15, latest = Infinity }: FitOptions = {},
): Scaling {
  const series = new Map<number, Sample[]>();
  const ordered = samples
    .toSorted((a, b) => a.step - b.step)
    .map((sample) => {
      const own = series.get(sample.ranks) ?? [];
      series.set(sample.ranks, own);
      return { ...sample, own, at: own.push(sample) - 1 };
    });
  const near = ({ own, at, step }: (typeof ordered)[number], gap: number): number =>
    median(
      own
        .slice(Math.max(0, at - neighbours + 1), at + neighbours)
        .filter((other) => Math.abs(other.step - step) <= (neighbours - 1) * Math.max(1, gap))
        .sort((a, b) => Math.abs(a.step - step) - Math.abs(b.step - step))
        .slice(0, neighbours)
        .map(({ seconds }) => seconds),
    );
  const meetings = ordered.slice(1).flatMap((b, n) => {
    const a = ordered[n];
    const shareA = share(a.ranks);
    const shareB = share(b.ranks);
    if (shareA === shareB) return [];
    const ratio = near(a, b.step - a.step) / near(b, b.step - a.step);
    const above = ratio * shareB - shareA;
    const below = 1 - shareA - ratio * (1 - shareB);
    // With the fewer ranks far the faster, the formula passes through infinity.
    const isInverted = ratio > 1 !== shareA > shareB;
    const serial = isInverted && !(above / below > 0) ? MOST_SERIAL : above / below;
    const contrast = Math.abs(shareA - shareB) / (shareA + shareB);
    return Number.isNaN(serial) ? [] : [{ serial: Math.min(MOST_SERIAL, Math.max(0, serial)), contrast }];
  });
  const ranks = [...series.keys()].sort((a, b) => a - b);
  if (meetings.length === 0) {
    const seen = share(ranks[0] ?? 1);
    return { serial: 0, range: [0, (FEARED * seen) / (1 - FEARED + FEARED * seen)], ranks, isFitted: false };
  }
  // Rank counts that are close together mostly measure the noise.
  const sharpest = meetings.reduce((most, { contrast }) => Math.max(most, contrast), 0);
  const estimates = meetings
    .filter(({ contrast }) => contrast >= sharpest / 2)
    .slice(-latest)
    .map(({ serial }) => serial);
  const range = [quantile(estimates, 0.25), quantile(estimates, 0.75)] as const;
  return { serial: median(estimates), range, ranks, isFitted: true };
}
