/** The files that a deck's physics keys name, such as a TREECOOL table. They count by their contents, not their names. */
import { createHash } from "node:crypto";
import { statSync } from "node:fs";
import type { Communicator } from "../../comm/index.ts";
import { type Deck, fingerprintOfFile, type InputFileRecords, MissingFileError } from "../../io/index.ts";

/** Its methods are collective. Each file is read once. */
export class InputFiles {
  readonly #comm: Communicator;
  readonly #deck: Deck;
  readonly #records: Record<string, InputFileRecords[string]> = {};

  constructor(comm: Communicator, deck: Deck) {
    this.#comm = comm;
    this.#deck = deck;
  }

  /** Refuses a file that differs from the one that `source` was written with. Gives the keys of those that do not. */
  match(earlier: InputFileRecords, source: string): string[] {
    const deck = this.#deck;
    return Object.entries(earlier).flatMap(([key, { name, sha256 }]) => {
      if (!deck.has(key)) return [];
      try {
        this.#read(key, deck.file(key));
      } catch (error) {
        // A file that only the initial data came from need not be kept for a restart.
        if (!(error instanceof MissingFileError) || deck.string(key) !== name) throw error;
        this.#records[key] = { name, sha256 };
      }
      if (this.#records[key]?.sha256 === sha256) return key;
      throw deck.error(
        key,
        `${source} was written with other contents of ${name}; put that file back, or start a new run without --restart`,
      );
    });
  }

  /** All that have been matched, and all that the simulation has asked its deck for under keys that `isPhysics` takes. */
  records(isPhysics: (key: string) => boolean): InputFileRecords {
    for (const [key, path] of this.#comm.broadcast(this.#deck.filesFound)) if (isPhysics(key)) this.#read(key, path);
    return this.#records;
  }

  #read(key: string, path: string): void {
    if (key in this.#records || !this.#comm.fromRoot(() => statSync(path).isFile())) return;
    const parts = (this.#deck.partsFound.get(key) ?? [path]).map((part) => fingerprintOfFile(this.#comm, part));
    const sha256 = parts.length === 1 ? parts[0] : createHash("sha256").update(parts.join("")).digest("hex");
    this.#records[key] = { name: this.#deck.string(key), sha256 };
  }
}
