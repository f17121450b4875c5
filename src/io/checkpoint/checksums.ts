import { readdirSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { sha256OfFile } from "../fingerprint.ts";
import { reading } from "../system-error.ts";
import { flushFile } from "../whole-file.ts";

/** SHA-256 by path within a folder. */
export type Checksums = Readonly<Record<string, string>>;

const checksumOf = (path: string): string => reading(path, "this file of the checkpoint", () => sha256OfFile(path));

const roundRobin = <Item>(comm: Communicator, items: readonly Item[]): Item[] =>
  items.filter((_, n) => n % comm.size === comm.rank);

/** Collective. Syncs each file of a folder that the ranks have just written, and gives the files' checksums. */
export function checksumAndSyncFolder(comm: Communicator, folder: string): Checksums {
  comm.barrier();
  const files = comm.fromRoot(() =>
    readdirSync(folder, { recursive: true, encoding: "utf8" })
      .filter((file) => statSync(join(folder, file)).isFile())
      .map((file) => file.replaceAll(sep, "/")),
  );
  const own = roundRobin(comm, files).map((file): [string, string] => {
    flushFile(join(folder, file));
    return [file, checksumOf(join(folder, file))];
  });
  return Object.fromEntries(comm.allGather(own).flat().sort());
}

/** Collective. Throws on every rank if a file is missing or has changed. */
export function verifyFolder(ranks: Communicator, folder: string, checksums: Checksums): void {
  ranks.together((comm) => {
    for (const [file, expected] of roundRobin(comm, Object.entries(checksums))) {
      const path = join(folder, file);
      if (checksumOf(path) !== expected) throw new InputError(`${path} does not match its checksum`);
    }
  });
}
