/** What runs' folders say of where their time went. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { busiestShare, type Workload } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { holdsSimulation } from "../../io/service.ts";
import type { Partition, Sample, Timings } from "../../scheduler/index.ts";
import { LEDGER_FILE, type LedgerEntry, readLedger } from "../../sidecar/index.ts";
import { type Period, partitionsOf } from "../folder/records.ts";
import { type RunRecord, readRunRecord } from "../folder/run-folder.ts";

/** Fewer give no idea of their scatter. */
const LEAST_STEPS = 5;
const LEAST_TIMINGS = 2;
/** For one rank's copy, or its fetch from another process, in a run that made none. */
const ASSUMED_BYTES_PER_SECOND = 1e9;

/** Every partition is weighed, so a damaged count would take long. */
const MOST_RANKS = 1 << 18;

const side = z
  .int()
  .min(1)
  .max(2 ** 20);
const counts = z.tuple([side, side, side]);
const DESCRIPTION = z.object({
  simulation: z.string(),
  transport: z.string(),
  partition: z.object({ compute: z.int().min(1).max(MOST_RANKS), sidecars: z.int().min(0).max(MOST_RANKS) }),
  overrides: z.array(z.string()),
  workload: z
    .array(
      z.object({
        substeps: z.int().min(1),
        shapes: z.array(z.tuple([counts, z.int().min(1)])).min(1),
        cutUnit: counts.optional(),
      }),
    )
    .min(1),
  tasks: z.array(
    z.object({
      name: z.string(),
      place: z.enum(["insitu", "sidecar", "auto", "attach"]),
      group: z.string(),
      bytes: z.number().min(0),
    }),
  ),
});

/** A row of `steps.csv`, with the partition that it was taken on. */
export interface StepRow {
  readonly step: number;
  readonly partition: Partition;
  readonly compute: number;
  readonly analysis: number;
  readonly transfer: number;
  readonly wait: number;
}

export interface TimedRun extends Omit<RunRecord, "tasks">, Omit<z.output<typeof DESCRIPTION>, "workload"> {
  readonly folder: string;
  readonly workload: Workload;
  readonly steps: readonly StepRow[];
  /** The last line about each task at each of those steps, unless it was skipped. */
  readonly entries: readonly LedgerEntry[];
}

export function readTimedRun(folder: string): TimedRun {
  if (!holdsSimulation(folder)) {
    const problem = existsSync(folder) ? "it has no run.json and steps.csv" : "there is no such folder";
    throw new InputError(`${folder} is not the folder of a simulation: ${problem}`);
  }
  const record = readRunRecord(folder) as RunRecord;
  const description = DESCRIPTION.safeParse(record);
  if (!description.success)
    throw new InputError(
      `${join(folder, "run.json")}: "${String(description.error.issues[0].path[0])}" is missing or damaged`,
    );
  const periods: readonly Period[] = partitionsOf({ ...record, ...description.data });
  const rows = readFileSync(join(folder, "steps.csv"), "utf8").match(/^\d.*\n/gm) ?? [];
  const steps = rows.flatMap((row) => {
    const [step, , , , ...seconds] = row.split(",").map(Number);
    const [compute, analysis, transfer, wait] = seconds.map((value) => Math.max(0, value));
    const partition = periods.findLast((period) => period.step <= step) ?? periods[0];
    return Number.isFinite(compute + analysis + transfer + wait)
      ? { step, partition, compute, analysis, transfer, wait }
      : [];
  });
  const known = new Set(steps.map(({ step }) => step));
  const latest = new Map(readLedger(join(folder, LEDGER_FILE)).map((entry) => [`${entry.task} ${entry.step}`, entry]));
  const entries = [...latest.values()].filter(({ step, status }) => known.has(step) && status !== "skipped");
  return { ...record, ...description.data, folder, steps, entries };
}

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

const samplesOf = ({ entries }: TimedRun, name: string): Sample[] =>
  entries
    .filter(({ task, status, seconds }) => task === name && status === "done" && seconds !== undefined)
    .map(({ step, ranks = 1, seconds = 0 }) => ({ step, ranks, seconds }))
    .sort((a, b) => a.step - b.step);

const stepSamples = ({ steps }: TimedRun): Sample[] =>
  steps.map(({ step, partition, compute }) => ({ step, ranks: partition.compute, seconds: compute }));

/** The first run is the one to play again. `isCopyTimed` says whether any of them sent a snapshot. */
export function timingsOf(runs: readonly TimedRun[]): Timings & { readonly isCopyTimed: boolean } {
  const [run, ...others] = runs;
  const stranger = others.find(
    (other) => other.simulation !== run.simulation || `${other.deck["amr.n_cell"]}` !== `${run.deck["amr.n_cell"]}`,
  );
  if (stranger)
    throw new InputError(
      `${stranger.folder} is of another simulation or grid than ${run.folder}, so their times cannot be compared`,
    );
  const tooFew = (what: string, cure: string): InputError =>
    new InputError(`${run.folder} has ${what}, which is too few to advise on; ${cure}`);
  if (run.steps.length <= LEAST_STEPS)
    throw tooFew(`${Math.max(0, run.steps.length - 1)} timed steps`, `run at least ${LEAST_STEPS}`);

  const shares = new Map<number, number>();
  const share = (ranks: number): number => {
    if (!shares.has(ranks)) shares.set(ranks, busiestShare(run.workload, ranks));
    return shares.get(ranks) as number;
  };
  const bytesOf = (name: string): number => run.tasks.find((task) => task.name === name)?.bytes ?? 0;
  const sent = runs.flatMap(({ entries }) => entries.filter(({ place }) => place === "sidecar"));
  const sentBytes = sum(sent.map(({ task }) => bytesOf(task)));
  const perByte = (seconds: readonly number[], fallback: number): number =>
    sentBytes > 0 ? sum(seconds) / sentBytes : fallback;
  const copies = runs.flatMap(({ steps }) =>
    steps.map(({ transfer, partition }) => transfer / share(partition.compute)),
  );
  const fetches = sent.map(({ transfer = 0, ranks = 1 }) => transfer / share(ranks));
  const copy = perByte(copies, 1 / ASSUMED_BYTES_PER_SECOND);
  const transfer = perByte(fetches, run.transport === "threads" ? 0 : 1 / ASSUMED_BYTES_PER_SECOND);

  const tasks = run.tasks.flatMap(({ name, place, group, bytes }) => {
    const steps = run.entries
      .filter(({ task, status }) => task === name && status !== "failed")
      .map(({ step }) => step);
    const samples = samplesOf(run, name);
    if (place === "attach" || steps.length === 0) return [];
    if (samples.length < Math.min(LEAST_TIMINGS, steps.length))
      throw tooFew(`${samples.length} timings of the task ${name}`, `let it finish at ${LEAST_TIMINGS} steps`);
    // `--sidecars auto` made `auto` the default. The advice is for fixed partitions, with the places that the deck gives.
    const isAsked = [`analysis.${name}.place`, "analysis.place"].some((key) => key in run.deck);
    const rest = { steps, samples, others: others.flatMap((other) => samplesOf(other, name)) };
    return {
      name,
      place: place === "auto" && !isAsked ? "sidecar" : place,
      group,
      copy: copy * bytes,
      transfer: transfer * bytes,
      ...rest,
    };
  });
  if (tasks.length === 0) throw tooFew("no timings of any task", "name some in analysis.tasks");
  const compute = { samples: stepSamples(run), others: others.flatMap((other) => stepSamples(other).slice(1)) };
  return { share, compute, tasks, isCopyTimed: sent.length > 0 };
}
