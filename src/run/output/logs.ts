import { appendFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { InputError } from "../../errors.ts";
import { LOCK_FILE, writing } from "../../io/index.ts";
import { LIVE_FILE, REQUESTS_FOLDER } from "../../steering/index.ts";
import { RUN_FILES } from "../folder/run-folder.ts";
import type { LogFile } from "../simulation/definition.ts";

/**
 * A simulation's messages and text files. Both are held back until all input has been checked, so that a run that is
 * refused gives one message and touches no file.
 */
export class Logs {
  /** By name, the text that each file starts with. */
  readonly beginnings = new Map<string, string>();
  readonly #outDir: string;
  readonly #show: (text: string) => void;
  readonly #requireLock: (() => void) | undefined;
  readonly #held: string[] = [];
  #isOpen = false;

  /** The files are written only by the rank that gives `requireLock`. */
  constructor(outDir: string, show: (text: string) => void, requireLock?: () => void) {
    this.#outDir = outDir;
    this.#show = show;
    this.#requireLock = requireLock;
  }

  say(text: string): void {
    if (this.#isOpen) this.#show(text);
    else this.#held.push(text);
  }

  file(name: string, header: string): LogFile {
    if (this.#isOpen) throw new Error(`logFile("${name}") must be called before step 0`);
    const path = resolve(this.#outDir, name);
    const isTaken = ["", LOCK_FILE, LIVE_FILE, REQUESTS_FOLDER, ...RUN_FILES, ...this.beginnings.keys()].some(
      (other) => resolve(this.#outDir, other) === path,
    );
    if (isTaken || isOtherThanFile(path)) {
      throw new InputError(`"${name}" cannot name a log file, since it names something else; choose another name`);
    }
    this.beginnings.set(name, header);
    return {
      append: (text) => {
        if (!this.#isOpen) this.beginnings.set(name, this.beginnings.get(name) + text);
        else if (this.#requireLock) {
          this.#requireLock();
          writing(path, () => appendFileSync(path, text));
        }
      },
    };
  }

  /** The bytes in each file, on the rank that writes them. */
  lengths(): Record<string, number> {
    const lengthOf = (name: string): number =>
      statSync(resolve(this.#outDir, name), { throwIfNoEntry: false })?.size ?? 0;
    return Object.fromEntries(
      [...(this.#requireLock ? this.beginnings.keys() : [])].map((name) => [name, lengthOf(name)]),
    );
  }

  /** Call it when the run's folder holds the `beginnings`. */
  open(): void {
    this.#isOpen = true;
    for (const text of this.#held.splice(0)) this.#show(text);
  }

  /** In place of `open`, when a simulation has been set up again within a job. All that it has said is old. */
  reopen(): void {
    this.#held.length = 0;
    this.open();
  }
}

/** An earlier log is renamed to make way, which must not happen to a folder or a device. */
function isOtherThanFile(path: string): boolean {
  try {
    return !statSync(path).isFile();
  } catch {
    return false;
  }
}
