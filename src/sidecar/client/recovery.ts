/** What earlier runs in a folder have done and left undone. */
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Communicator } from "../../comm/index.ts";
import { committedProducts, KEPT_FOLDER, keptPath, PRODUCTS_FOLDER, stepLabel } from "../../task/index.ts";
import { keyOf, LEDGER_FILE, type LedgerEntry, latestLines, readLedger } from "../ledger.ts";
import type { Superseded } from "../origin.ts";
import type { PendingTasks, Route } from "../protocol.ts";
import type { SpillFolder } from "./spill-folder.ts";
import { listSpilled, type SpilledSnapshot } from "./spilled.ts";

interface Findings {
  /** Done, skipped, or failed with its snapshot kept. */
  readonly settled: Set<string>;
  /** The last line about each of the others, in order of step. */
  open: readonly LedgerEntry[];
  kept: readonly LedgerEntry[];
  /** By step, then by key, the time of the snapshot. */
  readonly times: Map<number, Map<string, number>>;
  /** The lines that count the tries of those that are open. */
  readonly tries: readonly LedgerEntry[];
  /** Done, but the run died before it could say so. */
  readonly unrecorded: readonly LedgerEntry[];
  readonly spilled: readonly SpilledSnapshot[];
  readonly broken: readonly string[];
}

/** All that it knows, to send to other ranks. */
export interface RecoveryData {
  readonly outDir: string;
  readonly spillFolder: string;
  readonly findings: Findings;
  /** The keys of the tasks whose spilled snapshots this job has queued again. */
  readonly requeued: Set<string>;
}

/** What a run takes over, with the failures that it will not come to again. */
export interface Takeover extends PendingTasks {
  readonly failures: readonly LedgerEntry[];
}

const namesIn = (folder: string): string[] => {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
};

const remove = (path: string): void => rmSync(path, { recursive: true, force: true });

/** A task is done if its products are there, whatever the ledger says. */
export class RecoveryState {
  readonly data: RecoveryData;
  readonly #findings: Findings;
  readonly #owed: Set<string>;
  /** Those whose snapshots are on the disk. */
  readonly #spilled: ReadonlySet<string>;

  /** Collective. It writes nothing. */
  static read(comm: Communicator, outDir: string, { path, copiedFrom }: SpillFolder): RecoveryState {
    const spillFolder = resolve(outDir, path);
    return new RecoveryState({
      outDir,
      spillFolder,
      findings: comm.fromRoot(() => examine(outDir, copiedFrom ?? spillFolder)),
      requeued: new Set(),
    });
  }

  constructor(data: RecoveryData) {
    this.data = data;
    this.#findings = data.findings;
    this.#owed = new Set(this.#findings.open.map(keyOf));
    this.#spilled = new Set(
      this.#findings.spilled.flatMap(({ step, tasks }) => tasks.map((task) => keyOf({ task, step }))),
    );
  }

  /** The tasks that have had their last try, in order of step. */
  get kept(): readonly LedgerEntry[] {
    return this.#findings.kept;
  }

  /** Whether the simulation has no need to offer a step to a task again. */
  isSettled(task: string, step: number): boolean {
    const key = keyOf({ task, step });
    return this.#findings.settled.has(key) || this.data.requeued.has(key);
  }

  isOwed(task: string, step: number): boolean {
    return this.#owed.has(keyOf({ task, step }));
  }

  /** Undefined if no task is owed at any later step. */
  firstOwedAfter(step: number): number | undefined {
    const later = this.#findings.open.filter((entry) => entry.step > step);
    return later.length > 0 ? later.reduce((least, entry) => Math.min(least, entry.step), Infinity) : undefined;
  }

  /** Whether a task has had this step at another time. */
  hadOtherTime(step: number, time: number): boolean {
    return [...(this.#findings.times.get(step)?.values() ?? [])].some((recorded) => recorded !== time);
  }

  /** What has been set aside is neither settled nor owed. */
  forget(superseded: readonly Superseded[]): void {
    const findings = this.#findings;
    for (const { key, step } of superseded) {
      findings.settled.delete(key);
      findings.times.get(step)?.delete(key);
      this.#owed.delete(key);
    }
    const keys = new Set(superseded.map(({ key }) => key));
    findings.open = findings.open.filter((entry) => !keys.has(keyOf(entry)));
    findings.kept = findings.kept.filter((entry) => !keys.has(keyOf(entry)));
  }

  /** Those of some tasks' steps that had been sent or begun, and whose snapshots died with the run. */
  losses(tasks: readonly string[]): LedgerEntry[] {
    return this.#findings.open.filter(
      (entry) => entry.status !== "failed" && tasks.includes(entry.task) && !this.#spilled.has(keyOf(entry)),
    );
  }

  /** For a run that goes on from `step`, and will compute the later ones again. Every rank calls it. */
  takeOver(step: number, routes: readonly Route[]): Takeover {
    const { spilled, kept, open, tries, unrecorded } = this.#findings;
    const names = routes.map(({ task }) => task);
    const snapshots = spilled
      .filter((snapshot) => snapshot.step <= step)
      .map(({ id, step, bytes, tasks }) => {
        const owed = tasks.filter((task) => !this.isSettled(task, step));
        const own = routes.filter(({ task }) => owed.includes(task));
        for (const { task } of own) this.data.requeued.add(keyOf({ task, step }));
        return { id, step, bytes, tasks: own, hasOtherTasks: own.length < owed.length };
      })
      .filter(({ tasks, hasOtherTasks }) => tasks.length > 0 || hasOtherTasks);
    const error = "its snapshot was lost when the run died, and there is no checkpoint before it";
    const lost = this.losses(names)
      .filter((entry) => entry.step < step)
      .map(({ task, step, place }): LedgerEntry => ({ task, step, status: "failed", place, error }));
    const unkept = open.filter((entry) => entry.status === "failed" && entry.step < step);
    const failures = [...kept, ...unkept].filter(({ task }) => names.includes(task)).sort((a, b) => a.step - b.step);
    return { history: [...tries, ...failures], snapshots, unrecorded: [...unrecorded, ...lost], failures };
  }

  /** On one rank. Removes what a crash left half written, and the spilled snapshots that are not `wanted`. */
  cleanUp(wanted: (snapshot: SpilledSnapshot) => boolean): void {
    const { spilled, broken, settled } = this.#findings;
    const stale = spilled.filter((snapshot) => !wanted(snapshot)).map(({ id }) => id);
    for (const id of [...broken, ...stale]) remove(join(this.data.spillFolder, id));
    // An attached job may not have noticed yet that its run died. Its folder goes when that step has ended.
    const live = this.#findings.tries.filter(({ place }) => place === "attach");
    const stillKept = new Set(this.kept.map(keyOf));
    for (const top of [PRODUCTS_FOLDER, KEPT_FOLDER].map((name) => join(this.data.outDir, name))) {
      for (const task of namesIn(top)) {
        const isMended = (name: string): boolean => {
          const key = keyOf({ task, step: Number(name) });
          return top.endsWith(KEPT_FOLDER) && settled.has(key) && !stillKept.has(key);
        };
        for (const name of namesIn(join(top, task))) {
          if (live.some((entry) => entry.task === task && name.startsWith(`.${stepLabel(entry.step)}.`))) continue;
          if (/^\.\d.*\.partial$|^\d+\.temp$/.test(name) || isMended(name)) remove(join(top, task, name));
        }
      }
    }
  }
}

function examine(outDir: string, spillFolder: string): Findings {
  const products = join(outDir, PRODUCTS_FOLDER);
  const settled = new Set(
    namesIn(products).flatMap((task) =>
      namesIn(join(products, task)).map((label) => keyOf({ task, step: Number(label) })),
    ),
  );
  const lines = readLedger(join(outDir, LEDGER_FILE));
  const latest = latestLines(lines);
  const times: Findings["times"] = new Map();
  for (const entry of latest) {
    const time = entry.origin?.time;
    if (time !== undefined) times.set(entry.step, (times.get(entry.step) ?? new Map()).set(keyOf(entry), time));
  }
  const open: LedgerEntry[] = [];
  const kept: LedgerEntry[] = [];
  const unrecorded: LedgerEntry[] = [];
  for (const entry of latest.filter(({ status }) => status !== "done")) {
    const { task, step, place, status } = entry;
    if (settled.has(keyOf(entry))) {
      unrecorded.push({
        task,
        step,
        status: "done",
        place,
        products: committedProducts(outDir, task, stepLabel(step)),
      });
    } else if (status === "failed" && existsSync(join(outDir, keptPath(task, step)))) kept.push(entry);
    else if (status !== "skipped") open.push(entry);
    if (status === "skipped" || kept.at(-1) === entry) settled.add(keyOf(entry));
  }
  const pending = new Map(open.map((entry) => [keyOf(entry), [] as LedgerEntry[]]));
  for (const entry of lines) {
    if (["started", "interrupted"].includes(entry.status)) pending.get(keyOf(entry))?.push(entry);
    else if (["done", "failed", "superseded"].includes(entry.status)) pending.get(keyOf(entry))?.splice(0);
  }
  const { whole: spilled, broken } = listSpilled(spillFolder);
  return { settled, open, kept, times, tries: [...pending.values()].flat(), unrecorded, spilled, broken };
}
