/** What earlier runs in a folder have done and left undone. */

import { existsSync, readdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Communicator } from "../comm/index.ts";
import { type SpilledParcel, surveySpilled } from "../sidecar/index.ts";
import { committedProducts } from "./committed.ts";
import type { Inheritance } from "./dispatcher.ts";
import type { Order } from "./lanes.ts";
import {
  KEPT_FOLDER,
  keyOf,
  LEDGER_FILE,
  type LedgerEntry,
  latestLines,
  PRODUCTS_FOLDER,
  readLedger,
  stepLabel,
} from "./ledger.ts";
import { keptPath } from "./perform.ts";
import type { Superseded } from "./provenance/provenance.ts";
import type { SpillFolder } from "./spill-folder.ts";

interface Survey {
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
  readonly parcels: readonly (SpilledParcel & { readonly tasks: readonly string[] })[];
  readonly broken: readonly string[];
}

/** All that a backlog knows, to send to other ranks. */
export interface BacklogData {
  readonly outDir: string;
  readonly spillFolder: string;
  readonly survey: Survey;
  readonly inherited: Set<string>;
}

/** What a run takes over. */
export interface Handover {
  readonly history: readonly LedgerEntry[];
  readonly inherited: readonly Inheritance[];
  /** Lines that the ledger lacks. */
  readonly news: readonly LedgerEntry[];
  /** Failures that this run will not come to again. */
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
export class Backlog {
  readonly data: BacklogData;
  readonly #outDir: string;
  readonly #spillFolder: string;
  readonly #survey: Survey;
  readonly #owed: Set<string>;
  /** Those whose snapshots are on the disk. */
  readonly #spilled: ReadonlySet<string>;
  readonly #inherited: Set<string>;

  /** Collective. It writes nothing. */
  static read(comm: Communicator, outDir: string, { path, copiedFrom }: SpillFolder): Backlog {
    const spillFolder = resolve(outDir, path);
    return new Backlog({
      outDir,
      spillFolder,
      survey: comm.fromRoot(() => survey(outDir, copiedFrom ?? spillFolder)),
      inherited: new Set(),
    });
  }

  constructor(data: BacklogData) {
    this.data = data;
    this.#outDir = data.outDir;
    this.#spillFolder = data.spillFolder;
    this.#survey = data.survey;
    this.#inherited = data.inherited;
    this.#owed = new Set(this.#survey.open.map(keyOf));
    this.#spilled = new Set(
      this.#survey.parcels.flatMap(({ step, tasks }) => tasks.map((task) => keyOf({ task, step }))),
    );
  }

  /** The tasks that have had their last try, in order of step. */
  get kept(): readonly LedgerEntry[] {
    return this.#survey.kept;
  }

  /** Whether the simulation has no need to offer a step to a task again. */
  isSettled(task: string, step: number): boolean {
    const key = keyOf({ task, step });
    return this.#survey.settled.has(key) || this.#inherited.has(key);
  }

  isOwed(task: string, step: number): boolean {
    return this.#owed.has(keyOf({ task, step }));
  }

  /** Whether a task has had this step at another time. */
  hadOtherTime(step: number, time: number): boolean {
    return [...(this.#survey.times.get(step)?.values() ?? [])].some((recorded) => recorded !== time);
  }

  /** What has been set aside is neither settled nor owed. */
  forget(superseded: readonly Superseded[]): void {
    const survey = this.#survey;
    for (const { key, step } of superseded) {
      survey.settled.delete(key);
      survey.times.get(step)?.delete(key);
      this.#owed.delete(key);
    }
    const keys = new Set(superseded.map(({ key }) => key));
    survey.open = survey.open.filter((entry) => !keys.has(keyOf(entry)));
    survey.kept = survey.kept.filter((entry) => !keys.has(keyOf(entry)));
  }

  /** Those of some tasks' steps that had been sent or begun, and whose snapshots died with the run. */
  losses(tasks: readonly string[]): LedgerEntry[] {
    return this.#survey.open.filter(
      (entry) => entry.status !== "failed" && tasks.includes(entry.task) && !this.#spilled.has(keyOf(entry)),
    );
  }

  /**
   * For a run that goes on from `step`, and will compute the later ones again. `orders` says where each of its tasks
   * runs. Every rank calls it.
   */
  handOver(step: number, orders: readonly Order[]): Handover {
    const { parcels, kept, open, tries, unrecorded } = this.#survey;
    const names = orders.map(({ task }) => task);
    const inherited = parcels
      .filter((parcel) => parcel.step <= step)
      .map(({ id, step, bytes, tasks }) => {
        const owed = tasks.filter((task) => !this.isSettled(task, step));
        const own = orders.filter(({ task }) => owed.includes(task));
        for (const { task } of own) this.#inherited.add(keyOf({ task, step }));
        return { id, step, bytes, orders: own, hasOthers: own.length < owed.length };
      })
      .filter(({ orders, hasOthers }) => orders.length > 0 || hasOthers);
    const error = "its snapshot was lost when the run died, and there is no checkpoint before it";
    const lost = this.losses(names)
      .filter((entry) => entry.step < step)
      .map(({ task, step, place }): LedgerEntry => ({ task, step, status: "failed", place, error }));
    const unkept = open.filter((entry) => entry.status === "failed" && entry.step < step);
    const failures = [...kept, ...unkept].filter(({ task }) => names.includes(task)).sort((a, b) => a.step - b.step);
    return { history: [...tries, ...failures], inherited, news: [...unrecorded, ...lost], failures };
  }

  /** On one rank. Removes what a crash left half written, and the parcels that are not `wanted`. */
  tidy(wanted: (parcel: SpilledParcel) => boolean): void {
    const { parcels, broken, settled } = this.#survey;
    const stale = parcels.filter((parcel) => !wanted(parcel)).map(({ id }) => id);
    for (const id of [...broken, ...stale]) remove(join(this.#spillFolder, id));
    // An attached job may not have noticed yet that its run died. Its folder goes when that step has ended.
    const live = this.#survey.tries.filter(({ place }) => place === "attach");
    const stillKept = new Set(this.kept.map(keyOf));
    for (const top of [PRODUCTS_FOLDER, KEPT_FOLDER].map((name) => join(this.#outDir, name))) {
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

function survey(outDir: string, spillFolder: string): Survey {
  const products = join(outDir, PRODUCTS_FOLDER);
  const settled = new Set(
    namesIn(products).flatMap((task) =>
      namesIn(join(products, task)).map((label) => keyOf({ task, step: Number(label) })),
    ),
  );
  const lines = readLedger(join(outDir, LEDGER_FILE));
  const latest = latestLines(lines);
  const times: Survey["times"] = new Map();
  for (const entry of latest) {
    const time = entry.origin?.time;
    if (time !== undefined) times.set(entry.step, (times.get(entry.step) ?? new Map()).set(keyOf(entry), time));
  }
  const [open, kept, unrecorded]: LedgerEntry[][] = [[], [], []];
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
  const { whole, broken } = surveySpilled(spillFolder);
  const parcels = whole.map((parcel) => ({ ...parcel, tasks: tasksIn(parcel.label) }));
  return { settled, open, kept, times, tries: [...pending.values()].flat(), unrecorded, parcels, broken };
}

function tasksIn(label: string): string[] {
  try {
    return [...JSON.parse(label)].map(String);
  } catch {
    return [];
  }
}
