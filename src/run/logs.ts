import { appendFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { InputError } from "../errors.ts";
import { LOCK_FILE, writing } from "../io/index.ts";
import type { LogFile } from "./definition.ts";
import { RUN_FILES } from "./run-folder.ts";
import { LIVE_FILE, REQUESTS_FOLDER } from "./steering/mailbox.ts";

/**
 * A simulation's messages and text files. Both are held back until all input has been checked, so that a run that is
 * refused gives one message and touches no file.
 */
export class Logs {
  /** By name, the text that each file starts with. */
  readonly beginnings = new Map<string, string>();
  readonly #outDir: string;
  readonly #writes: boolean;
  readonly #show: (text: string) => void;
  readonly #held: string[] = [];
  #isOpen = false;
  #requireLock: () => void = () => undefined;

  constructor(outDir: string, writes: boolean, show: (text: string) => void) {
    this.#outDir = outDir;
    this.#writes = writes;
    this.#show = show;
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
        else if (this.#writes) {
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
    return Object.fromEntries([...(this.#writes ? this.beginnings.keys() : [])].map((name) => [name, lengthOf(name)]));
  }

  /** Call it when the run's folder holds the `beginnings`. */
  open(requireLock = this.#requireLock): void {
    this.#requireLock = requireLock;
    this.#isOpen = true;
    for (const text of this.#held.splice(0)) this.#show(text);
  }

  /** In place of `open`, when a simulation has been set up again within a job. All that it has said is old. */
  reopen(requireLock: () => void): void {
    this.#held.length = 0;
    this.open(requireLock);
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
