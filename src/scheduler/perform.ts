/** Running a task on a snapshot. In situ, on sidecars and offline, this is the only way that it happens. */
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, renameSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Needs, Snapshot } from "../amr/index.ts";
import { type Communicator, type Failure, failureOf } from "../comm/index.ts";
import { InputError, messageOf } from "../errors.ts";
import { writeCanonicalPlotfile, writing } from "../io/index.ts";
import { byNumber } from "../io/service.ts";
import { withGasFields } from "../physics/index.ts";
import { weigh } from "../sidecar/index.ts";
import type { AnalysisContext } from "./analysis.ts";
import type { Permit } from "./books.ts";
import { sweepStaging } from "./committed.ts";
import {
  isFinal,
  KEPT_FOLDER,
  type LedgerEntry,
  PRODUCTS_FOLDER,
  type Subject,
  secondsSince,
  stepLabel,
} from "./ledger.ts";
import { flushFolder, PendingProducts, withStaging } from "./products.ts";
import { updateSeries } from "./series-file.ts";
import { steerTask, type Task } from "./tasks.ts";

type Work = Pick<Task, "name" | "analysis" | "options">;
type View = (comm: Communicator) => Snapshot;

interface Outcome {
  readonly result: unknown;
  readonly products: PendingProducts;
}

/** What a task needs of a snapshot. A name that the snapshot lacks is an `InputError`. */
export function needsOf({ name, analysis, options }: Work, snapshot: Snapshot): Needs {
  try {
    const needs = analysis.needs(options, snapshot);
    withGasFields(snapshot).resolve(needs);
    return needs;
  } catch (error) {
    throw new InputError(`${name}: ${messageOf(error)}`, { cause: error });
  }
}

/** The stored fields and the species behind some needs. */
export function partsOf(snapshot: Snapshot, needs: Needs): Required<Needs> {
  const { fields, species } = withGasFields(snapshot).resolve(needs);
  return { fields: fields.map(({ name }) => name), particles: species.map(({ name }) => name) };
}

/** Collective. Of the data that a task would be sent. */
export function bytesOf(task: Work, snapshot: Snapshot): number {
  const parts = partsOf(snapshot, needsOf(task, snapshot));
  return weigh(snapshot, parts.particles)(parts);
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

interface Surroundings extends Pick<AnalysisContext<unknown>, "previous" | "productsOf"> {
  readonly staging: string | undefined;
  readonly timeout: number;
}

function runOn(task: Work, ranks: Communicator, viewOn: View, { staging, timeout, ...rest }: Surroundings): Outcome {
  return ranks.together((comm) => {
    const snapshot = viewOn(comm);
    const products = new PendingProducts(snapshot, staging);
    const context = {
      snapshot,
      comm,
      options: task.options,
      out: products,
      deadline: Date.now() + 1000 * timeout,
      ...rest,
    };
    const result = comm.within(timeout, () => task.analysis.run(context));
    if (result instanceof Promise) {
      result.catch(() => undefined);
      throw new Error("run() must not be async: it has to finish before the simulation's data changes");
    }
    return { result, products };
  });
}

/** One try of a task. */
export interface Attempt extends Pick<Subject, "place" | "input"> {
  readonly outDir: string;
  readonly permit: Permit;
  /** Left out, the task is asked again. */
  readonly needs?: Needs;
  /** The name of the products' folder, if it is not the step. */
  readonly label?: string;
  /** Called on every rank with the ledger's line. */
  report(entry: LedgerEntry): void;
}

/**
 * Collective. Tries a task once, and commits its products to `analysis/TASK/LABEL`. The task's failure is reported, and
 * after its last try the snapshot is kept. Any other failure, of the simulation, an input or the disk, is thrown.
 */
export function perform(unsteered: Task, snapshot: Snapshot, attempt: Attempt): LedgerEntry {
  const { place, input, permit, outDir } = attempt;
  const task = steerTask(unsteered, permit.settings);
  const [start, subject] = [performance.now(), { task: task.name, step: snapshot.step, place, input }];
  let entry: LedgerEntry;
  try {
    const { needs, failure: unmet } = needsAtHand(task, snapshot, attempt.needs);
    const view = withGasFields(snapshot).restrict(needs);
    const refusal = permit.refusal === undefined ? unmet : { message: permit.refusal };
    const { products, failure } = refusal
      ? { failure: refusal }
      : commit(task, snapshot.comm, view, snapshot.step, attempt);
    const timing = {
      try: permit.refusal ? undefined : permit.try,
      ranks: snapshot.comm.size,
      seconds: secondsSince(start),
    };
    if (!failure) entry = { ...subject, status: "done", ...timing, products };
    else {
      const kept = permit.isLast && input === undefined ? keep(task, view(snapshot.comm), outDir) : undefined;
      const status = permit.isLast ? "failed" : "retrying";
      entry = { ...subject, status, ...timing, kept, error: failure.message, stack: failure.stack };
    }
  } catch (error) {
    if (!permit.refusal) attempt.report({ ...subject, status: "interrupted", error: messageOf(error) });
    throw error;
  }
  if (permit.try > 1 && isFinal(entry) && snapshot.comm.rank === 0)
    sweepStaging(outDir, task.name, attempt.label ?? stepLabel(snapshot.step));
  attempt.report(entry);
  return entry;
}

type Fault = Pick<Failure, "message"> & Partial<Failure>;

/** A task that now asks for more than a stored snapshot has fails, and all that the snapshot has is then kept for it. */
function needsAtHand(task: Task, snapshot: Snapshot, known: Needs | undefined): { needs: Needs; failure?: Fault } {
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
  task: Task,
  comm: Communicator,
  view: View,
  step: number,
  { outDir, label = stepLabel(step) }: Attempt,
): { products?: string[]; failure?: Fault } {
  const home = resolve(outDir, PRODUCTS_FOLDER, task.name);
  // The staging folder's name is new, since a reader of an earlier run may not have noticed yet that its run is dead.
  const { before, mark } = comm.fromRoot(() => {
    writing(home, () => mkdirSync(home, { recursive: true }));
    return {
      before: task.analysis.keepsState ? labelBefore(home, label) : undefined,
      mark: randomBytes(4).toString("hex"),
    };
  });
  const productsOf = (name: string): string => {
    if (!task.uses.includes(name))
      throw new Error(`the products of ${name} were asked for, but uses() does not name it`);
    return resolve(outDir, PRODUCTS_FOLDER, name, label);
  };
  return withStaging(comm, join(home, `.${label}.${mark}.partial`), (staging) => {
    let products: PendingProducts;
    try {
      const surroundings = { staging, previous: before && join(home, before), productsOf, timeout: task.timeout };
      ({ products } = runOn(task, comm, view, surroundings));
    } catch (error) {
      // If a rank has left the run altogether, this throws too, and the task is not blamed for it.
      comm.barrier();
      return { failure: failureOf(error) };
    }
    if (task.preserve) {
      const snapshot = view(comm);
      writeCanonicalPlotfile(snapshot, join(staging, `plt${stepLabel(step)}`), everythingIn(snapshot));
    }
    const files = comm.fromRoot(() => {
      const [names, folder] = [products.gather(), join(home, label)];
      flushFolder(staging);
      if (!existsSync(folder)) writing(folder, () => renameSync(staging, folder));
      if (task.analysis.series) updateSeries(task.analysis.series, home, label, () => labelsIn(home).sort(byNumber));
      return names;
    });
    return { products: files.map((file) => join(PRODUCTS_FOLDER, task.name, label, file)) };
  });
}

const labelsIn = (folder: string): string[] => readdirSync(folder).filter((name) => /^\d+(-\d+)?$/.test(name));

/** Listing the folder at every step would cost the square of their number, so the nearest steps are tried first. */
const NEAREST_STEPS = 32;

function labelBefore(folder: string, label: string): string | undefined {
  const has = (name: string): boolean => existsSync(join(folder, name));
  const nearest = Array.from({ length: NEAREST_STEPS }, (_, n) => stepLabel(Number(label) - 1 - n)).find(has);
  if (nearest !== undefined && !has(`${nearest}-2`)) return nearest;
  const earlier = labelsIn(folder).filter((other) => byNumber(other, label) < 0);
  return earlier.length > 0 ? earlier.reduce((a, b) => (byNumber(a, b) < 0 ? b : a)) : undefined;
}

export const keptPath = (task: string, step: number): string => join(KEPT_FOLDER, task, stepLabel(step));

/** Collective. Gives the plotfile's path from the run's folder. */
function keep({ name }: Task, snapshot: Snapshot, outDir: string): string {
  const [kept, { comm }] = [keptPath(name, snapshot.step), snapshot];
  if (!comm.fromRoot(() => existsSync(join(outDir, kept)))) {
    writeCanonicalPlotfile(snapshot, join(outDir, kept), everythingIn(snapshot));
    comm.fromRoot(() => flushFolder(join(outDir, kept)));
  }
  return kept;
}
