/** `boxcar advise`: where a run's time went, and the partitions that would have served it best. */
import { shellWord } from "../../io/service.ts";
import { CostModel, Groups, type Partition, type Prediction, type Scaling, sumOver } from "../../scheduler/index.ts";
import { recordedDeck } from "../job.ts";
import { readTimedRun, type StepRow, type TimedRun, timingsOf } from "./timings.ts";

/** With the simulation's ranks fixed, more sidecars never hurt. The fewest that come this near to the best are advised. */
const NEAR_ENOUGH = 1.02;

export interface Point extends Prediction {
  readonly partition: Partition;
}

export interface Choice extends Point {
  readonly mode: "in situ" | "CT" | "CS";
  readonly interval: readonly [number, number];
  /** The parts of the prediction that rest on rank counts, or a scaling, that were not timed. */
  readonly extrapolated: readonly string[];
  /** How much longer whole boxes make a step, as a part of it. */
  readonly imbalance: number;
  readonly command: string;
}

/** In seconds. */
export interface Spending {
  readonly total: number;
  readonly simulation: Readonly<Record<"compute" | "analysis" | "transfer" | "wait" | "drain", number>>;
  readonly tasks: readonly { name: string; insitu: number; sidecar: number; times: number }[];
  /** For each group of sidecars: waiting for data to arrive, and for the simulation to send more. */
  readonly sidecars: readonly { group: string; transfer: number; idle: number }[];
}

export interface Advice {
  readonly steps: readonly [first: number, last: number];
  /** Those that the run had. */
  readonly partitions: readonly Partition[];
  readonly spent: Spending;
  readonly scalings: Readonly<Record<string, Scaling>>;
  readonly choices: readonly Choice[];
  /** Every partition that was weighed, by number of sidecars. */
  readonly sweeps: Readonly<Record<"CT" | "CS", readonly Point[]>>;
}

/** The first folder's steps are the ones predicted. Others, of the same deck on other partitions, improve the fit. */
export function advise(folders: readonly string[], ranks: number | undefined): Advice {
  const runs = folders.map(readTimedRun);
  const run = runs[0];
  const timings = timingsOf(runs);
  const model = new CostModel(timings);
  // A task that was never due has no timings, but its group still takes a rank.
  const groups = new Groups(recordedDeck(run.folder, run, []), run.tasks);
  const total = ranks ?? run.partition.compute + run.partition.sidecars;
  const splitOf = ({ compute, sidecars }: Partition): Parameters<CostModel["predict"]>[0] => ({
    compute,
    groups: groups.sizes(sidecars),
  });
  const pointAt = (compute: number, sidecars: number): Point => ({
    partition: { compute, sidecars },
    ...model.predict(splitOf({ compute, sidecars })),
  });
  const counts = (ranks: number): number[] => groups.choices(ranks).slice(1);
  const sweeps = {
    CT: counts(total).map((sidecars) => pointAt(total - sidecars, sidecars)),
    CS: counts(1 + Math.max(total, run.tasks.length)).map((sidecars) => pointAt(total, sidecars)),
  };
  const best = (points: readonly Point[], slack: number): Point | undefined => {
    const least = points.reduce((seconds, point) => Math.min(seconds, point.seconds), Infinity);
    return points.find(({ seconds }) => seconds <= slack * least);
  };

  function choose(mode: Choice["mode"], point: Point | undefined): Choice[] {
    if (!point) return [];
    const { partition } = point;
    const split = splitOf(partition);
    const beyond = (name: string, { ranks: timed }: Scaling, ranks: number): string[] =>
      ranks < timed[0] || ranks > timed[timed.length - 1] ? [`${name} on ${ranks} (timed on ${timed.join(", ")})`] : [];
    const extrapolated = [
      ...beyond("a step", model.computeScaling, split.compute),
      ...timings.tasks.flatMap(({ name, place, group }) => {
        const ranks = (place !== "insitu" && split.groups.get(group)) || split.compute;
        return beyond(name, model.taskScalings.get(name) as Scaling, ranks);
      }),
      ...(partition.sidecars > 0 && !timings.isCopyTimed ? ["the copy to the sidecars (never timed)"] : []),
    ];
    const imbalance = timings.share(split.compute) * split.compute - 1;
    return [
      {
        mode,
        ...point,
        interval: model.interval(split),
        extrapolated,
        imbalance,
        command: commandFor(run, mode, partition),
      },
    ];
  }

  const { steps } = run;
  return {
    steps: [steps[0].step, steps[steps.length - 1].step],
    partitions: [...new Set(steps.map(({ partition }) => partition))].map(({ compute, sidecars }) => ({
      compute,
      sidecars,
    })),
    spent: spendingOf(run),
    scalings: { "a step": model.computeScaling, ...Object.fromEntries(model.taskScalings) },
    choices: [
      ...choose("in situ", pointAt(total, 0)),
      ...choose("CT", best(sweeps.CT, 1)),
      ...choose("CS", best(sweeps.CS, NEAR_ENOUGH)),
    ],
    sweeps,
  };
}

function spendingOf({ steps, entries, tasks, end }: TimedRun): Spending {
  const lengthOf = ({ compute, analysis, transfer, wait }: StepRow): number => compute + analysis + transfer + wait;
  const column = (name: "compute" | "analysis" | "transfer" | "wait"): number => sumOver(steps, (row) => row[name]);
  const drain = end?.drain ?? 0;
  const served = sumOver(steps, (row) => (row.partition.sidecars > 0 ? lengthOf(row) : 0)) + drain;
  const done = (names: readonly string[], place?: string): typeof entries =>
    entries.filter(
      (entry) => names.includes(entry.task) && entry.status === "done" && (place ?? entry.place) === entry.place,
    );
  const sidecars = [...new Set(tasks.map(({ group }) => group))].flatMap((group) => {
    const own = done(
      tasks.flatMap((task) => (task.group === group ? task.name : [])),
      "sidecar",
    );
    const transfer = sumOver(own, (entry) => entry.transfer);
    return own.length > 0
      ? { group, transfer, idle: Math.max(0, served - transfer - sumOver(own, ({ seconds }) => seconds)) }
      : [];
  });
  return {
    total: sumOver(steps, lengthOf) + drain,
    simulation: {
      compute: column("compute"),
      analysis: column("analysis"),
      transfer: column("transfer"),
      wait: column("wait"),
      drain,
    },
    tasks: tasks.map(({ name }) => ({
      name,
      insitu: sumOver(done([name], "insitu"), ({ seconds }) => seconds),
      sidecar: sumOver(done([name], "sidecar"), ({ seconds }) => seconds),
      times: done([name]).length,
    })),
    sidecars,
  };
}

/** To be typed where the run was started. */
function commandFor(run: TimedRun, mode: Choice["mode"], { compute, sidecars }: Partition): string {
  const { simulation, transport, deckPath, directory = "", overrides } = run;
  const deck = deckPath?.startsWith(`${directory}/`) ? deckPath.slice(directory.length + 1) : deckPath;
  const size = mode === "CS" ? ["--compute", compute] : ["--ranks", compute + sidecars];
  return [
    ...(transport === "threads" ? [] : ["mpirun", "-n", compute + sidecars]),
    "boxcar",
    ...(simulation === "nyx-lite" ? ["run"] : ["exec", simulation]),
    ...(deck ? [deck] : []),
    ...overrides,
    ...("analysis.resize" in run.deck ? ['analysis.resize=""'] : []),
    ...size,
    ...(sidecars > 0 ? ["--sidecars", sidecars] : []),
  ]
    .map((word) => shellWord(String(word)))
    .join(" ");
}
