/** Running a task on a snapshot. In situ, on sidecars and offline, this is the only way that it happens. */
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Needs, Snapshot } from "../amr/index.ts";
import { type Communicator, type Failure, failureOf } from "../comm/index.ts";
import { InputError, messageOf } from "../errors.ts";
import { requireLock, setAside, writeCanonicalPlotfile, writing } from "../io/index.ts";
import { withGasFields } from "../physics/index.ts";
import { weigh } from "../sidecar/index.ts";
import { inSource } from "../stack-traces.ts";
import type { AnalysisContext } from "./analysis.ts";
import type { Permit } from "./books.ts";
import { KEPT_FOLDER, type LedgerEntry, PRODUCTS_FOLDER, type Subject, secondsSince, stepLabel } from "./ledger.ts";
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
    const available = withGasFields(snapshot);
    const needs = analysis.needs(options, available);
    available.resolve(needs);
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
export interface Attempt extends Pick<Subject, "place" | "input" | "label"> {
  readonly outDir: string;
  readonly permit: Permit;
  /** Left out, the task is asked again. */
  readonly needs?: Needs;
  /** Called on every rank with the ledger's line. */
  report(entry: LedgerEntry): void;
}

/**
 * Collective. Tries a task once, and commits its products to `analysis/TASK/LABEL`. The task's failure is reported, and
 * after its last try the snapshot is kept. Any other failure, of the simulation, an input or the disk, is thrown.
 */
export function perform(unsteered: Task, snapshot: Snapshot, attempt: Attempt): LedgerEntry {
  const { place, input, label, permit } = attempt;
  const task = steerTask(unsteered, permit.settings);
  const start = performance.now();
  const subject = { task: task.name, step: snapshot.step, place, input, label };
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
      const kept = permit.isLast && input === undefined ? keep(task, view(snapshot.comm), attempt) : undefined;
      const status = permit.isLast ? "failed" : "retrying";
      entry = {
        ...subject,
        status,
        ...timing,
        kept,
        error: failure.message,
        stack: failure.stack && inSource(failure.stack),
      };
    }
  } catch (error) {
    if (!permit.refusal) attempt.report({ ...subject, status: "interrupted", error: messageOf(error) });
    throw error;
  }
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
  attempt: Attempt,
): { products?: string[]; failure?: Fault } {
  const { outDir, permit, label = stepLabel(step) } = attempt;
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
  return withStaging(comm, join(home, `.${label}.${mark}.partial`), (staging) => {
    let products: PendingProducts;
    try {
      const surroundings = {
        staging,
        previous: seesPrevious ? permit.previous && join(home, permit.previous) : undefined,
        productsOf,
        timeout: task.timeout,
      };
      ({ products } = runOn(task, comm, view, surroundings));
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
    const files = comm.fromRoot(() => {
      const names = products.gather();
      const folder = join(home, label);
      flushFolder(staging);
      requireOwner(attempt);
      setAside(folder);
      writing(folder, () => renameSync(staging, folder));
      if (task.analysis.series) updateSeries(task.analysis.series, home, label);
      return names;
    });
    return { products: files.map((file) => join(PRODUCTS_FOLDER, task.name, label, file)) };
  });
}

function requireOwner({ outDir, permit }: Attempt): void {
  if (permit.owner !== undefined) requireLock(outDir, permit.owner);
}

export const keptPath = (task: string, step: number): string => join(KEPT_FOLDER, task, stepLabel(step));

/** Collective. Gives the plotfile's path from the run's folder. */
function keep({ name }: Task, snapshot: Snapshot, attempt: Attempt): string {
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
