/** The steering log, as rank 0's service thread keeps it. */
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { writing } from "../../io/service.ts";
import type { SteeringHistory } from "../../sidecar/index.ts";
import type { Settings } from "../../task/index.ts";
import { readSteeringLog, STEERING_LOG, type SteeringEntry, settingsAt } from "../log.ts";

/** Steering these changes when and where a task runs, but not what it writes. */
const SCHEDULING_KEY = /\.(every|interval|place)$/;

export class SteeringLog implements SteeringHistory {
  readonly #path: string;
  readonly #entries: SteeringEntry[];
  readonly #overridden: readonly string[];

  /** For the `overridden` keys the deck counts, however they were steered. */
  constructor(outDir: string, overridden: readonly string[]) {
    this.#path = join(outDir, STEERING_LOG);
    this.#entries = readSteeringLog(this.#path);
    this.#overridden = overridden;
  }

  append(entries: readonly SteeringEntry[]): void {
    const text = entries.map((entry) => `${JSON.stringify(entry)}\n`).join("");
    writing(this.#path, () => appendFileSync(this.#path, text, { flush: true }));
    this.#entries.push(...entries);
  }

  optionsAt(task: string, step: number): Settings {
    const settings = Object.entries(settingsAt(this.#entries, step, `analysis.${task}.`));
    return Object.fromEntries(settings.filter(([key]) => !SCHEDULING_KEY.test(key) && !this.#overridden.includes(key)));
  }

  parameterChanges(step: number): object[] {
    return this.#entries
      .filter((entry) => entry.step <= step)
      .flatMap((entry) => Object.entries(entry.set ?? {}).map(([key, words]) => ({ step: entry.step, key, words })))
      .filter(({ key }) => !key.startsWith("analysis."));
  }
}
