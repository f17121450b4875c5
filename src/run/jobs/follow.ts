/** `boxcar follow DIR`: the deck's tasks on each plotfile that another program writes, once it is whole, and once only. */
import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Communicator, RankContext } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { PlotfileWatch, type WholePlotfile } from "../../io/index.ts";
import { LEDGER_FILE, QUEUE, readLedger } from "../../sidecar/index.ts";
import type { TaskCatalog } from "../../task/index.ts";
import { beginRunFolder, continueFollowing } from "../folder/run-folder.ts";
import type { Job, JobRequest } from "../job.ts";
import { offlineJob, warnOfKeys } from "./analyze.ts";
import { Follower } from "./follower.ts";
import { holdsInputsOf } from "./input-series.ts";

export interface FollowRequest extends JobRequest {
  readonly folder: string;
  /** In seconds: how long a plotfile must stay as it is, and how long to wait for the next before ending. */
  readonly settle: number;
  readonly wait: number;
}

export interface FollowOutcome {
  readonly isStopped: boolean;
  /** Plotfiles that never became whole, and tasks that had failed before this start. */
  readonly problems: number;
}

const LONGEST_PAUSE_MS = 500;

/** Collective. The outcome is known on rank 0. */
export async function follow(
  comm: Communicator,
  request: FollowRequest,
  context: RankContext,
  catalog: TaskCatalog,
): Promise<FollowOutcome> {
  const job = await offlineJob(comm, request, context, catalog);
  const { outDir, say } = job;
  const folder = resolve(request.folder);
  comm.fromRoot(() => {
    if (existsSync(folder) && !statSync(folder).isDirectory())
      throw new InputError(`${request.folder} is not a folder; name the one that plotfiles will be written into`);
    if (existsSync(join(folder, "Header")))
      throw new InputError(`${request.folder} is one plotfile; name the folder that holds it, or use boxcar analyze`);
  });
  job.makeFolder(comm);
  const description = { follows: folder, ...job.describe() };
  const kept = comm.fromRoot(() =>
    hasFollowed(job, folder)
      ? void continueFollowing(outDir, description)
      : beginRunFolder(outDir, { description, hasSteps: false, inputs: [folder, ...job.inputFiles] }),
  );
  warnOfKeys(job, request);
  say(kept);
  const history = comm.fromRoot(() => readLedger(join(outDir, LEDGER_FILE)));
  job.openQueue(comm, { pending: { history, snapshots: [], unrecorded: [] } });

  const follower = new Follower(comm, job, folder, history);
  for (const { task, input, error } of follower.earlierFailures)
    say(`task ${task} failed on ${input}, earlier: ${error}`);
  const finished = follower.finished();
  say(
    `following ${request.folder}${existsSync(folder) ? "" : ", which does not exist yet"}` +
      (finished.length > 0 ? `; ${finished.length} of its plotfiles are done already` : ""),
  );
  const watch = new PlotfileWatch(folder, request.settle, finished);
  const isSignalled = (): boolean => {
    // A job that has lost its folder must not wait for the next plotfile to learn of it.
    job.service.call(QUEUE).check();
    return job.isSignalled();
  };
  const arrivals = arrivalsIn(watch, request, isSignalled, say);
  let next = comm.fromRoot(() => arrivals.next().value);
  while (typeof next === "object") {
    watch.giveAgain(follower.analyse(join(folder, next.name)));
    next = comm.fromRoot(() => arrivals.next().value);
  }
  const isStopped = next === "stopped";
  job.closeQueue();
  job.report({ type: "followed", finished: !isStopped });
  return { isStopped, problems: follower.earlierFailures.length + (isStopped ? 0 : watch.broken.size) };
}

/** Whether an earlier `follow` into the job's folder was watching this one, under any name. */
function hasFollowed({ outDir, deck }: Job, folder: string): boolean {
  const earlier = followedBy(outDir);
  if (typeof earlier !== "string") return false;
  const real = (path: string): string => (existsSync(path) ? realpathSync(path) : path);
  return real(earlier) === real(folder) || holdsInputsOf(folder, readLedger(join(outDir, LEDGER_FILE)), deck);
}

function followedBy(outDir: string): unknown {
  try {
    return JSON.parse(readFileSync(join(outDir, "run.json"), "utf8")).follows;
  } catch {
    return undefined;
  }
}

/** On rank 0. Blocks until there is a plotfile, a signal, or no more hope of one. */
function* arrivalsIn(
  watch: PlotfileWatch,
  { folder, settle, wait }: FollowRequest,
  isSignalled: () => boolean,
  say: (text: string) => void,
): Generator<WholePlotfile, "stopped" | "ended"> {
  const sleeper = new Int32Array(new SharedArrayBuffer(4));
  const told = new Set<string>();
  for (let lastArrival = performance.now(); !isSignalled(); ) {
    const whole = watch.look();
    for (const [name, problem] of watch.broken) {
      if (told.size < told.add(name).size) say(`${join(folder, name)} is passed over until it is whole: ${problem}`);
    }
    for (const plotfile of whole) {
      if (isSignalled()) return "stopped";
      yield plotfile;
    }
    if (whole.length > 0 || watch.isSettling) lastArrival = performance.now();
    else if (performance.now() - lastArrival >= 1000 * wait) return "ended";
    if (whole.length === 0) Atomics.wait(sleeper, 0, 0, Math.min(LONGEST_PAUSE_MS, 20 + 250 * settle));
  }
  return "stopped";
}
