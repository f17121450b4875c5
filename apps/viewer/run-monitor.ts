/** How a run stands, from its folder. */
import { basename } from "node:path";
import { setTimeout } from "node:timers/promises";
import { liveJobIn } from "../../src/io/service.ts";
import { LIVE_FILE, readLiveStatus } from "../../src/steering/service.ts";
import type { RunFolder } from "./folder.ts";
import { History, type StepRow } from "./history.ts";
import { type RunView, STAGES, type Stage, type TaskView } from "./protocol.ts";
import { domainOf, kindOf, type RunRecord, readRecord } from "./record.ts";
import { howToRedo, howToResume, reasonFor, stateOf } from "./state.ts";
import { inputNamer, listOf } from "./subjects.ts";
import { TaskSummary } from "./task-summary.ts";

const MOST_INTERVALS = 120;
const MOST_STEERING_LINES = 50;
const MOST_ERRORS = 100;
/** Longer than a lock's heartbeat, by which a job on another machine is known to be live. */
const FIRST_ANSWER_MS = 1500;
const LATER_ANSWER_MS = 20;

export class RunMonitor {
  readonly #folder: RunFolder;
  #record: RunRecord;
  #history = new History();
  /** Undefined until it is known. */
  #isLive: boolean | undefined;
  #asking: Promise<void> | undefined;

  /** Throws if the folder's record cannot be read, and so does `poll`. */
  constructor(folder: RunFolder) {
    this.#folder = folder;
    this.#record = readRecord(folder);
  }

  async poll(): Promise<RunView> {
    // A job writes its end before it lets go of the lock, so the lock is looked at first.
    const isLive = await this.#askWhetherLive();
    this.#read();
    const record = this.#record;
    const { steps, steering } = this.#history;
    const live = isLive && this.#folder.file(LIVE_FILE) ? readLiveStatus(this.#folder.root) : undefined;
    const tasks = this.#tasks();
    const hasUnfinished = tasks.some(({ unfinished }) => unfinished > 0);
    const state = stateOf(record, { isLive, status: live, hasUnfinished });
    const isSteerable = live !== undefined && state !== "finishing";
    const reason = reasonFor(state, record);
    const { step, time, redshift } = steps.at(-1) ?? {};
    return {
      name: basename(this.#folder.root),
      kind: kindOf(record),
      subject: subjectOf(record),
      started: record.started ?? "",
      jobs: 1 + (record.restarts?.length ?? 0),
      state,
      reason,
      howToResume: reason && howToResume(record),
      partition: record.partitions?.at(-1) ?? record.partition,
      moment: step === undefined ? undefined : { step, time, redshift },
      fraction: record.end?.finished ? 1 : (live?.fraction ?? fractionOfInputs(record, tasks)),
      queue: live?.queue,
      domain: domainOf(record),
      spent: byStage((stage) => steps.reduce((sum, row) => sum + row[stage], 0)),
      timeline: timelineOf(steps.filter((row) => row.step > 0)),
      tasks,
      isSteerable,
      controls: isSteerable ? live.controls : [],
      steering: steering.slice(-MOST_STEERING_LINES),
    };
  }

  /** Whether a job on another machine is live can take seconds to tell, and the last answer serves until then. */
  async #askWhetherLive(): Promise<boolean> {
    this.#asking ??= liveJobIn(this.#folder.root)
      .catch(() => undefined)
      .then((job) => {
        this.#isLive = job !== undefined;
        this.#asking = undefined;
      });
    const timeout = this.#isLive === undefined ? FIRST_ANSWER_MS : LATER_ANSWER_MS;
    await Promise.race([this.#asking, setTimeout(timeout, undefined, { ref: false })]);
    this.#isLive ??= false;
    return this.#isLive;
  }

  #read(): void {
    const before = this.#record;
    this.#record = readRecord(this.#folder);
    const isSame = this.#record.started === before.started && this.#record.restarts?.length === before.restarts?.length;
    if (isSame && this.#history.readNewLines(this.#folder)) return;
    this.#history = new History();
    this.#history.readNewLines(this.#folder);
  }

  /** The deck's tasks, then any others that have products or have failed, such as those of an attached job. */
  #tasks(): TaskView[] {
    const folder = this.#folder;
    const record = this.#record;
    const { summaries } = this.#history;
    const types = new Map(record.tasks?.map(({ name, type }) => [name, type]));
    const withProducts = folder.list("analysis").filter((name) => folder.find("analysis", name)?.stats.isDirectory());
    const withFailures = [...summaries].flatMap(([name, summary]) => (summary.failures().size > 0 ? name : []));
    const inputs = record.inputs ?? this.#inputsInLedger();
    const nameOf = inputNamer(inputs);
    return [...new Set([...types.keys(), ...withProducts, ...withFailures])].map((name) => {
      const summary = summaries.get(name) ?? new TaskSummary();
      // A crash may have left lines about steps beyond the one at which a later job ended.
      const unfinished = summary
        .unfinished(types.has(name) ? inputs : [])
        .filter((subject) => typeof subject === "string" || subject <= (record.end?.step ?? Infinity));
      const failures = [...summary.failures()].slice(-MOST_ERRORS);
      return {
        name,
        type: types.get(name) ?? name,
        labels: folder.list("analysis", name).filter((label) => /^\d+(-\d+)?$/.test(label)),
        inputs: Object.fromEntries([...summary.inputs].map(([label, input]) => [label, nameOf(input)])),
        replacements: summary.replacements,
        unfinished: unfinished.length,
        unfinishedAt: listOf(unfinished, nameOf),
        skipped: summary.subjectsThatAre("skipped").length,
        failed: summary.subjectsThatAre("failed").length,
        failures: failures.map(([error, subjects]) => ({ at: listOf(subjects, nameOf), error })),
        howToRedo: failures.length > 0 ? howToRedo(record, folder.root, name) : undefined,
        insitu: summary.insitu,
        elsewhere: summary.elsewhere,
      };
    });
  }

  #inputsInLedger(): string[] {
    if (kindOf(this.#record) === "simulation") return [];
    const subjects = [...this.#history.summaries.values()].flatMap(({ latest }) => [...latest.keys()]);
    return [...new Set(subjects)].filter((subject) => typeof subject === "string");
  }
}

function subjectOf({ simulation, follows, inputs = [] }: RunRecord): string {
  if (simulation) return basename(simulation);
  if (follows) return `follows ${basename(follows)}`;
  return `analysis of ${inputs.length} ${inputs.length === 1 ? "input" : "inputs"}`;
}

function fractionOfInputs({ inputs, tasks: named }: RunRecord, tasks: readonly TaskView[]): number | undefined {
  const total = (inputs?.length ?? 0) * (named?.length ?? 0);
  return total > 0 ? 1 - tasks.reduce((sum, { unfinished }) => sum + unfinished, 0) / total : undefined;
}

const byStage = <Value>(each: (stage: Stage) => Value): Record<Stage, Value> =>
  Object.fromEntries(STAGES.map((stage) => [stage, each(stage)])) as Record<Stage, Value>;

function timelineOf(steps: readonly StepRow[]): RunView["timeline"] {
  const length = Math.max(1, Math.ceil(steps.length / MOST_INTERVALS));
  const intervals = Array.from({ length: Math.ceil(steps.length / length) }, (_, n) =>
    steps.slice(n * length, (n + 1) * length),
  );
  return {
    length,
    step: intervals.map(([{ step }]) => step),
    ...byStage((stage) => intervals.map((rows) => rows.reduce((sum, row) => sum + row[stage], 0) / rows.length)),
  };
}
