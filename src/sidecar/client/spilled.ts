/** The snapshots that an earlier run left on the disk. */
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../errors.ts";
import { NewerFormatError, readText } from "../../io/index.ts";
import { LABEL_FILE, MANIFEST_FILE, streamFile } from "../service/spill-files.ts";
import { parseManifest } from "./manifest.ts";
import { streamsOf } from "./stream.ts";

export interface SpilledSnapshot {
  readonly id: string;
  readonly step: number;
  readonly bytes: number;
  /** Those that it was queued for. */
  readonly tasks: readonly string[];
}

/** The whole ones in order of step, and the names of the others: those that a crash cut short, or that lack a file. */
export function listSpilled(folder: string): { whole: SpilledSnapshot[]; broken: string[] } {
  const ids = (existsSync(folder) ? readdirSync(folder) : []).filter((name) => /^\d+(-\d+)?$/.test(name));
  const found = ids.map((id) => {
    try {
      return inspect(join(folder, id), id);
    } catch (error) {
      if (!(error instanceof InputError) || error instanceof NewerFormatError) throw error;
      return undefined;
    }
  });
  return {
    whole: found.filter((snapshot) => snapshot !== undefined).sort((a, b) => a.step - b.step || (a.id < b.id ? -1 : 1)),
    broken: ids.filter((_, n) => !found[n]),
  };
}

function inspect(folder: string, id: string): SpilledSnapshot | undefined {
  const path = join(folder, MANIFEST_FILE);
  const label = readText(join(folder, LABEL_FILE), "the label");
  const manifest = parseManifest(readText(path, "the manifest"), path);
  let bytes = 0;
  for (const [writer, records] of streamsOf(manifest, () => true)) {
    const length = records.reduce((sum, record) => sum + record.length, 0);
    if ((statSync(streamFile(folder, writer), { throwIfNoEntry: false })?.size ?? 0) !== length) return undefined;
    bytes += length;
  }
  return { id, step: manifest.step, bytes, tasks: tasksIn(label) };
}

function tasksIn(label: string): string[] {
  try {
    return [...JSON.parse(label)].map(String);
  } catch {
    return [];
  }
}
