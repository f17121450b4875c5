/** Tells when the plotfiles that another program is writing into a folder are whole. */

import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Communicator } from "../comm/index.ts";
import { InputError } from "../errors.ts";
import { fingerprintOf, listingOf } from "./fingerprint.ts";
import { byNumber } from "./name-order.ts";
import { CHECKPOINT_FILE, kindOfFolder, openPlotfile } from "./plotfile/index.ts";
import { reading } from "./system-error.ts";

export interface WholePlotfile {
  readonly name: string;
  readonly step: number;
}

interface Observation {
  /** Its stamp, and since when it has had that. */
  readonly stamp: string;
  readonly since: number;
  /** Its step, or why it cannot be opened. Not known until it has settled. */
  stepOrProblem?: number | string;
}

/** AMReX's names for a plotfile that is being written, that was set aside, and whose writing failed. */
const isUnfinishedOrOld = (name: string): boolean => /^\.|\.temp$|\.old\.|\.bad$/.test(name);

/** It changes when any file of a folder does. */
function stampOf(path: string): string {
  try {
    return fingerprintOf(listingOf(path));
  } catch (error) {
    // A file may go or be renamed while it is being read. If the error lasts, opening the plotfile will name it.
    return String(error);
  }
}

/** Looking for plotfiles that have changed takes at most one part in so many of the time. */
const RECHECK_RATIO = 20;

/**
 * AMReX's `Amr` renames a plotfile when it is finished, but its other writers work in place, and add particles after the
 * mesh. So one is whole when none of its files has changed for a time, and each is as long as its headers say.
 */
export class PlotfileWatch {
  readonly #folder: string;
  readonly #settleMs: number;
  /** By name, each folder that has been reported already or is no plotfile, with its stamp at that time. */
  readonly #handled = new Map<string, string>();
  #nextCheck = -Infinity;
  #observations = new Map<string, Observation>();

  constructor(folder: string, settleSeconds: number, passed: Iterable<string>) {
    this.#folder = folder;
    this.#settleMs = 1000 * settleSeconds;
    for (const name of passed) this.#markHandled(name);
  }

  giveAgain(names: readonly string[]): void {
    for (const name of names) this.#handled.delete(name);
  }

  /** Whether some plotfile has changed too lately to be judged. */
  get isSettling(): boolean {
    return [...this.#observations.values()].some(({ stepOrProblem }) => stepOrProblem === undefined);
  }

  /** By name, why each plotfile that has settled cannot be opened. It is looked at again if it changes. */
  get broken(): Map<string, string> {
    return new Map(
      [...this.#observations].flatMap(([name, { stepOrProblem }]) =>
        typeof stepOrProblem === "string" ? [[name, stepOrProblem]] : [],
      ),
    );
  }

  /**
   * Those that have become whole, in order of step, once each time that they are written.
   * None overtakes an earlier one that is still changing.
   */
  look(): WholePlotfile[] {
    this.#noticeRewrites();
    const folder = this.#folder;
    const names = existsSync(folder) ? reading(folder, "the folder", () => readdirSync(folder)) : [];
    const candidates = names.filter((name) => !this.#handled.has(name) && !isUnfinishedOrOld(name)).sort(byNumber);
    this.#observations = new Map(
      candidates.flatMap((name) => {
        const observation = this.#observe(name);
        return observation ? [[name, observation]] : [];
      }),
    );
    const whole: WholePlotfile[] = [];
    for (const [name, { stamp, stepOrProblem }] of this.#observations) {
      if (stepOrProblem === undefined) break;
      if (typeof stepOrProblem === "string") continue;
      whole.push({ name, step: stepOrProblem });
      this.#handled.set(name, stamp);
      this.#observations.delete(name);
    }
    return whole.sort((a, b) => a.step - b.step);
  }

  #markHandled(name: string): void {
    this.#handled.set(name, stampOf(join(this.#folder, name)));
  }

  /** This asks the file system about every file of every plotfile so far, so it is done seldom. */
  #noticeRewrites(): void {
    const start = performance.now();
    if (start < this.#nextCheck) return;
    for (const [name, stamp] of this.#handled)
      if (stampOf(join(this.#folder, name)) !== stamp) this.#handled.delete(name);
    const pause = this.#settleMs && Math.max(this.#settleMs, RECHECK_RATIO * (performance.now() - start));
    this.#nextCheck = start + pause;
  }

  #observe(name: string): Observation | undefined {
    const path = join(this.#folder, name);
    const before = this.#observations.get(name);
    try {
      const kind = existsSync(join(path, CHECKPOINT_FILE)) ? "checkpoint" : kindOfFolder(path);
      if (kind !== undefined && kind !== "plotfile") this.#markHandled(name);
      if (kind === undefined ? !existsSync(join(path, "Level_0")) : kind !== "plotfile") return undefined;
    } catch {
      // Its Header may have just gone. If it stays unreadable, opening the plotfile will say so.
    }
    const stamp = stampOf(path);
    const observation = before?.stamp === stamp ? before : { stamp, since: performance.now() };
    if (performance.now() - observation.since >= this.#settleMs) observation.stepOrProblem ??= stepOrProblemOf(path);
    return observation;
  }
}

function stepOrProblemOf(path: string): number | string {
  try {
    return openPlotfile(Communicator.solo(), path).step;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}
