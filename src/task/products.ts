import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { gridShapeOf, type Snapshot } from "../amr/index.ts";
import type { Communicator } from "../comm/index.ts";
import { InputError } from "../errors.ts";
import { encodeTable, type Table, writing } from "../io/index.ts";
import { flushFile } from "../io/service.ts";
import type { Products } from "./analysis.ts";

/** The products of one task at one step. They gather in memory, and reach the disk together or not at all. */
export class PendingProducts implements Products {
  /** By name, the bytes of each, in pieces. */
  readonly files = new Map<string, readonly Uint8Array[]>();
  readonly #snapshot: Snapshot;
  readonly #staging: string | undefined;

  /** `staging` is a hidden folder beside the one that they are for. Without it they can only be kept in memory. */
  constructor(snapshot: Snapshot, staging: string | undefined) {
    this.#snapshot = snapshot;
    this.#staging = staging;
  }

  folder(): string {
    const staging = this.#staging;
    if (staging === undefined) throw new InputError("these products need a folder; name one with --out");
    return resolve(staging);
  }

  table(name: string, { columns, meta }: Table): void {
    const { comm, step, time, redshift, attributes } = this.#snapshot;
    const common = { step, time, redshift, ...gridShapeOf(attributes), partial: attributes.partial };
    if (comm.rank === 0) this.#add(`${name}.ecsv`, encodeTable({ columns, meta: { ...common, ...meta } }));
  }

  file(name: string, contents: string | Uint8Array): void {
    if (this.#snapshot.comm.rank === 0) this.#add(name, [Buffer.from(contents)]);
  }

  #add(name: string, pieces: readonly Uint8Array[]): void {
    if (/^\.*$|[/\\\0]/.test(name)) throw new Error(`"${name}" cannot name a product: it must be a plain file name`);
    if (this.files.has(name)) throw new Error(`the product ${name} is written twice`);
    this.files.set(name, pieces);
  }

  /** On rank 0. Writes the files from memory beside the others, and gives the names of all. */
  gather(): string[] {
    const staging = this.#staging as string;
    for (const [name, pieces] of this.files) {
      const path = join(staging, name);
      for (const [n, piece] of pieces.entries())
        writing(path, () => writeFileSync(path, piece, { flag: n === 0 ? "wx" : "a" }));
    }
    return [...new Set([...this.files.keys(), ...readdirSync(staging).sort()])];
  }
}

/** Collective. Gives `work` a new hidden folder, of which nothing is left afterwards. */
export function withStaging<Result>(comm: Communicator, staging: string, work: (staging: string) => Result): Result {
  const clear = (): void => rmSync(staging, { recursive: true, force: true });
  comm.fromRoot(() => {
    clear();
    writing(staging, () => mkdirSync(staging));
  });
  try {
    return work(staging);
  } finally {
    if (comm.rank === 0) clear();
  }
}

/** Forces a folder's files to the disk, so that what is then renamed into place survives a power cut. */
export function flushFolder(folder: string): void {
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    const path = join(folder, name);
    if (statSync(path, { throwIfNoEntry: false })?.isFile()) flushFile(path);
  }
}
