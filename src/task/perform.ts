/** Running a task on a snapshot. In situ, on sidecars and offline, this is the only way that it happens. */
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Needs, Snapshot } from "../amr/index.ts";
import { type Communicator, type Failure, failureOf } from "../comm/index.ts";
import { InputError, messageOf } from "../errors.ts";
import { requireLock, setAside, writeCanonicalPlotfile, writing } from "../io/index.ts";
import { withGasFields } from "../physics/index.ts";
import { inSource } from "../stack-traces.ts";
import type { AnalysisContext } from "./analysis.ts";
import { needsOf } from "./needs.ts";
import { keptPath, PRODUCTS_FOLDER, stepLabel } from "./product-folders.ts";
import { flushFolder, PendingProducts, withStaging } from "./products.ts";
import { updateSeries } from "./series-file.ts";
import { type RunnableTask, readOptions, type Settings } from "./task.ts";
import { requireUnchanged, type TaskFiles } from "./task-files.ts";

type Work = Pick<RunnableTask, "name" | "analysis" | "options">;
type View = (comm: Communicator) => Snapshot;

interface Outcome {
  readonly result: unknown;
  readonly products: PendingProducts;
}

/** Collective. Gives what the task returned and what it wrote. If it throws on any rank, so does this on all. */
export function evaluate(
  task: Work,
  snapshot: Snapshot,
  needs: Needs,
  staging?: string,
  productsOf = notAtHand,
): Outcome {
  const view = withGasFields(snapshot).restrict(needs);
  return runOn(task, snapshot.comm, view, { staging, previous: undefined, productsOf, timeout: Infinity });
}

function notAtHand(name: string): string {
  throw new InputError(`the products of ${name} are not at hand; run both tasks with boxcar analyze`);
}

interface RunContext extends Pick<AnalysisContext<unknown>, "previous" | "productsOf"> {
  readonly staging: string | undefined;
  readonly timeout: number;
}

function runOn(task: Work, ranks: Communicator, viewOn: View, context: RunContext): Outcome {
  const { staging, timeout, previous, productsOf } = context;
  return ranks.together((comm) => {
    const snapshot = viewOn(comm);
    const out = new PendingProducts(snapshot, staging);
    const deadline = Date.now() + 1000 * timeout;
    const result = comm.within(timeout, () =>
      task.analysis.run({ snapshot, comm, options: task.options, out, deadline, previous, productsOf }),
    );
    if (result instanceof Promise) {
      result.catch(() => undefined);
      throw new Error("run() must not be async: it has to finish before the simulation's data changes");
    }
    return { result, products: out };
  });
}

/** Permission to try a task once. */
export interface Grant {
  /** From 1. */
  readonly try: number;
  /** If this one fails, the task has failed. */
  readonly isLast: boolean;
  /** Why it must fail without being run. */
  readonly refusal: string | undefined;
  /** How its options had been steered by this step. */
  readonly settings: Settings;
  /** The label of the task's products at its step before, which hold its state if it keeps any. */
  readonly previous?: string;
  /** The job that must still hold the folder's lock when the products are committed. An attached job outlives it. */
  readonly owner?: string;
}

export interface Attempt {
  readonly outDir: string;
  readonly grant: Grant;
  /** The name of the products' folder. */
  readonly label: string;
  /** Left out, the task is asked again. */
  readonly needs: Needs | undefined;
  /** Undefined if it reads none. */
  readonly files: TaskFiles | undefined;
  /** Whether the snapshot is kept if the task fails. An offline input needs no keeping. */
  readonly keepsSnapshot: boolean;
}

/** What became of a try, as the ledger has it. */
export interface TryResult {
  readonly status: "done" | "retrying" | "failed";
  readonly try?: number;
  readonly ranks?: number;
  readonly seconds?: number;
  /** From the run's folder: the products of a task that is done, and the snapshot of one that has failed. */
  readonly products?: readonly string[];
  readonly kept?: string;
  readonly error?: string;
  readonly stack?: string;
}

/** To the microsecond. */
export const secondsSince = (start: number): number => Math.round(1000 * (performance.now() - start)) / 1e6;

/**
 * Collective. Tries a task once, and commits its products to `analysis/TASK/LABEL`. The task's own failure is a result.
 * Any other failure, of the simulation, an input or the disk, is thrown.
 */
export function perform(unsteered: RunnableTask, snapshot: Snapshot, attempt: Attempt): TryResult {
  const { grant } = attempt;
  const start = performance.now();
  const task = withSettings(unsteered, grant.settings);
  const { needs, failure: unmet } = needsAtHand(task, snapshot, attempt.needs);
  const view = withGasFields(snapshot).restrict(needs);
  const refusal = grant.refusal === undefined ? unmet : { message: grant.refusal };
  const { products, failure } = refusal ? { failure: refusal } : commit(task, snapshot, view, attempt);
  const timing = {
    try: grant.refusal ? undefined : grant.try,
    ranks: snapshot.comm.size,
    seconds: secondsSince(start),
  };
  if (!failure) return { status: "done", ...timing, products };
  return {
    status: grant.isLast ? "failed" : "retrying",
    ...timing,
    kept: grant.isLast && attempt.keepsSnapshot ? keep(task, view(snapshot.comm), attempt) : undefined,
    error: failure.message,
    stack: failure.stack && inSource(failure.stack),
  };
}

function withSettings(task: RunnableTask, settings: Settings): RunnableTask {
  if (Object.keys(settings).length === 0) return task;
  return { ...task, options: readOptions(task.deck.steered(settings), task.name, task.analysis) };
}

type Fault = Pick<Failure, "message"> & Partial<Failure>;

/** A task that now asks for more than a stored snapshot has fails, and all that the snapshot has is then kept for it. */
function needsAtHand(
  task: RunnableTask,
  snapshot: Snapshot,
  known: Needs | undefined,
): { needs: Needs; failure?: Fault } {
  try {
    return { needs: known ?? needsOf(task, snapshot) };
  } catch (error) {
    return { needs: everythingIn(snapshot), failure: { message: messageOf(error) } };
  }
}

const everythingIn = ({ fields, species }: Snapshot): Needs => ({
  fields: fields.map(({ name }) => name),
  particles: species.map(({ name }) => name),
});

function commit(
  task: RunnableTask,
  { comm, step }: Snapshot,
  view: View,
  attempt: Attempt,
): { products?: string[]; failure?: Fault } {
  const { outDir, grant, label, files } = attempt;
  const home = resolve(outDir, PRODUCTS_FOLDER, task.name);
  const seesPrevious = task.analysis.keepsState || task.analysis.comparesSteps;
  // The staging folder's name is new, since a reader of an earlier run may not have noticed yet that its run is dead.
  const mark = comm.fromRoot(() => {
    requireOwner(attempt);
    writing(home, () => mkdirSync(home, { recursive: true }));
    return randomBytes(4).toString("hex");
  });
  const productsOf = (name: string): string => {
    if (!task.uses.includes(name))
      throw new Error(`the products of ${name} were asked for, but uses() does not name it`);
    return resolve(outDir, PRODUCTS_FOLDER, name, label);
  };
  const requireSameFiles = (moment: "before" | "after"): void => {
    if (files) comm.fromRoot(() => requireUnchanged(files, moment));
  };
  return withStaging(comm, join(home, `.${label}.${mark}.partial`), (staging) => {
    let products: PendingProducts;
    try {
      const context = {
        staging,
        previous: seesPrevious ? grant.previous && join(home, grant.previous) : undefined,
        productsOf,
        timeout: task.timeout,
      };
      requireSameFiles("before");
      ({ products } = runOn(task, comm, view, context));
      requireSameFiles("after");
    } catch (error) {
      // If a rank has left the run altogether, this throws too, and the task is not blamed for it.
      comm.barrier();
      return { failure: failureOf(error) };
    }
    if (task.preserve) {
      comm.fromRoot(() => requireOwner(attempt));
      const snapshot = view(comm);
      writeCanonicalPlotfile(snapshot, join(staging, `plt${stepLabel(step)}`), everythingIn(snapshot));
    }
    const written = comm.fromRoot(() => {
      const names = products.gather();
      const folder = join(home, label);
      flushFolder(staging);
      requireOwner(attempt);
      setAside(folder);
      writing(folder, () => renameSync(staging, folder));
      if (task.analysis.series) updateSeries(task.analysis.series, home, label);
      return names;
    });
    return { products: written.map((file) => join(PRODUCTS_FOLDER, task.name, label, file)) };
  });
}

function requireOwner({ outDir, grant }: Attempt): void {
  if (grant.owner !== undefined) requireLock(outDir, grant.owner);
}

/** Collective. Gives the plotfile's path from the run's folder. */
function keep({ name }: RunnableTask, snapshot: Snapshot, attempt: Attempt): string {
  const { outDir } = attempt;
  const kept = keptPath(name, snapshot.step);
  const { comm } = snapshot;
  comm.fromRoot(() => requireOwner(attempt));
  if (!comm.fromRoot(() => existsSync(join(outDir, kept)))) {
    writeCanonicalPlotfile(snapshot, join(outDir, kept), everythingIn(snapshot));
    comm.fromRoot(() => flushFolder(join(outDir, kept)));
  }
  return kept;
}
