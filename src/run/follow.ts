/** `boxcar follow DIR`: the deck's tasks on each plotfile that another program writes, once it is whole, and once only. */
import { existsSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Communicator } from "../comm/index.ts";
import { InputError } from "../errors.ts";
import { PlotfileWatch, type WholePlotfile } from "../io/index.ts";
import {
  defineTasks,
  describeTask,
  LEDGER_FILE,
  readLedger,
  SPILL_FOLDER,
  type TaskCatalog,
} from "../scheduler/index.ts";
import { readOfflineDeck } from "./analyze.ts";
import type { RunEvent } from "./events.ts";
import { Follower } from "./follower.ts";
import { QueueLink } from "./queue-link.ts";
import type { Service } from "./rank.ts";
import { beginRunFolder, continueFollowing, makeRunFolder } from "./run-folder.ts";
import { claimFolder, deskOf } from "./service-desk.ts";
import type { RunRequest } from "./simulate.ts";

export interface FollowRequest extends Pick<RunRequest, "deck" | "overrides" | "outDir"> {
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
  catalog: TaskCatalog,
  service: Service<RunEvent>,
): Promise<FollowOutcome> {
  const { outDir } = request;
  const folder = resolve(request.folder);
  const desk = deskOf(service);
  const say = (text: string): void => void (comm.rank === 0 && service.emit({ type: "message", text }));
  const { deck, tasks, warnings } = await readOfflineDeck(comm, request, catalog);
  const definitions = await defineTasks(comm, tasks);
  comm.fromRoot(() => {
    if (existsSync(folder) && !statSync(folder).isDirectory())
      throw new InputError(`${request.folder} is not a folder; name the one that plotfiles will be written into`);
    if (existsSync(join(folder, "Header")))
      throw new InputError(`${request.folder} is one plotfile; name the folder that holds it, or use boxcar analyze`);
    makeRunFolder(outDir);
  });
  claimFolder(comm, desk, outDir);
  const description = {
    follows: folder,
    transport: service.transport,
    deck: deck.entries(),
    tasks: tasks.map(describeTask),
  };
  const { history, kept } = comm.fromRoot(() => {
    const isResumed = followedBy(outDir) === folder;
    if (isResumed) continueFollowing(outDir, description);
    const kept = isResumed ? undefined : beginRunFolder(outDir, { description, hasSteps: false });
    return { history: readLedger(join(outDir, LEDGER_FILE)), kept };
  });
  for (const text of [...warnings, ...(kept ? [kept] : [])]) say(text);

  new QueueLink(comm, desk, { deck, tasks, definitions, outDir, spill: SPILL_FOLDER, sidecars: 0 }).open({
    history,
    inherited: [],
    news: [],
    failures: [],
  });
  const follower = new Follower(comm, { desk, deck, tasks, outDir }, history);
  if (comm.rank === 0) desk.ask().sayWhatChanged();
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
    desk.ask().check();
    return service.isSignalled();
  };
  const arrivals = arrivalsIn(watch, request, isSignalled, say);
  for (;;) {
    const next = comm.fromRoot(() => arrivals.next().value);
    if (typeof next === "object") watch.giveAgain(follower.analyse(join(folder, next.name)));
    else {
      if (comm.rank === 0) desk.ask().check();
      const isStopped = next === "stopped";
      if (comm.rank === 0) service.emit({ type: "followed", finished: !isStopped });
      return { isStopped, problems: follower.earlierFailures.length + (isStopped ? 0 : watch.broken.size) };
    }
  }
}

/** The folder that an earlier `follow` into this one was watching. */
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
  for (let lastNews = performance.now(); !isSignalled(); ) {
    const whole = watch.look();
    for (const [name, problem] of watch.broken) {
      if (told.size < told.add(name).size) say(`${join(folder, name)} is passed over until it is whole: ${problem}`);
    }
    for (const plotfile of whole) {
      if (isSignalled()) return "stopped";
      yield plotfile;
    }
    if (whole.length > 0 || watch.isSettling) lastNews = performance.now();
    else if (performance.now() - lastNews >= 1000 * wait) return "ended";
    if (whole.length === 0) Atomics.wait(sleeper, 0, 0, Math.min(LONGEST_PAUSE_MS, 20 + 250 * settle));
  }
  return "stopped";
}
