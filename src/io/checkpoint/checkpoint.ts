/** A checkpoint of ours is a plotfile of the whole state, with one more file: the clock, the deck and checksums. */

import { createHash } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import type { AmrClock, Snapshot } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import {
  CHECKPOINT_FILE,
  kindOfFolder,
  openPlotfile,
  type Parameters,
  type PlotfileOptions,
  plotfileWriter,
  withSomeField,
} from "../plotfile/index.ts";
import { writing } from "../system-error.ts";
import { readText } from "../text.ts";
import { flushFile } from "../whole-file.ts";
import { writeWholeFolder } from "../whole-folder.ts";
import { type Checksums, checksumAndSyncFolder, verifyFolder } from "./checksums.ts";
import type { Checkpoint, RunProgress } from "./contents.ts";
import { openNyxCheckpoint } from "./nyx-checkpoint.ts";

const FORMAT = 1;

/** As stored. Scalars are text, since JSON has no infinity. */
interface CheckpointRecord extends Pick<RunProgress, "logBytes" | "inputFiles"> {
  readonly clock: Pick<AmrClock, "dt" | "uncutDt" | "steps" | "sinceRegrid"> & {
    readonly scalars: Record<string, string>;
  };
  readonly parameters: Parameters;
  readonly files: Checksums;
}

const counts = z.array(z.int().min(0));
const RECORD = z.object({
  clock: z.object({ steps: counts.min(1), sinceRegrid: counts, scalars: z.record(z.string(), z.string()) }),
  logBytes: z.record(z.string(), z.int().min(0)),
  parameters: z.record(z.string(), z.array(z.string()).min(1)),
  inputFiles: z.record(z.string(), z.object({ name: z.string(), sha256: z.string() })).optional(),
  files: z.record(z.string(), z.string()),
});

/** Written by a later release. It is not damaged, so it must not be passed over. */
export class NewerFormatError extends InputError {}

const mapValues = <From, To>(record: Readonly<Record<string, From>>, change: (value: From) => To): Record<string, To> =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));

const digestOf = (record: unknown): string => createHash("sha256").update(JSON.stringify(record)).digest("hex");

/** Collective. It appears whole or not at all. */
export function writeCheckpoint(
  snapshot: Snapshot,
  progress: RunProgress,
  path: string,
  options: PlotfileOptions,
): void {
  const [state, contents] = withSomeField(snapshot, options);
  const writePlotfile = plotfileWriter(state, path, contents);
  const { dt, uncutDt, steps, sinceRegrid, scalars } = progress.clock;
  const clock = {
    dt,
    uncutDt,
    steps,
    sinceRegrid,
    scalars: mapValues(scalars, (value) => (Object.is(value, -0) ? "-0" : `${value}`)),
  };
  writeWholeFolder(
    snapshot.comm,
    path,
    (comm, folder) => {
      writePlotfile(comm, folder);
      const record: CheckpointRecord = {
        clock,
        logBytes: progress.logBytes,
        parameters: options.parameters ?? {},
        inputFiles: progress.inputFiles,
        files: checksumAndSyncFolder(comm, folder),
      };
      if (comm.rank !== 0) return;
      const file = join(folder, CHECKPOINT_FILE);
      writing(file, () =>
        writeFileSync(file, `${JSON.stringify({ format: FORMAT, sha256: digestOf(record), record }, null, 2)}\n`),
      );
      flushFile(file);
    },
    options.beforeCommit,
  );
}

/** Collective. Opens one of ours, after checking every byte of it, or one of real Nyx's. */
export function openCheckpoint(comm: Communicator, path: string): Checkpoint {
  const isNyx = comm.fromRoot(() => !existsSync(join(path, CHECKPOINT_FILE)) && kindOfFolder(path) === "checkpoint");
  if (isNyx) return openNyxCheckpoint(comm, path);
  const record = comm.fromRoot(() => readRecord(join(path, CHECKPOINT_FILE)));
  if (typeof record === "number") {
    throw new NewerFormatError(
      `${path} is a checkpoint of format ${record}, and the newest known is ${FORMAT}; update Boxcar`,
    );
  }
  verifyFolder(comm, path, record.files);
  const { logBytes, parameters, inputFiles } = record;
  const clock = { ...record.clock, scalars: mapValues(record.clock.scalars, Number) };
  return { path, snapshot: openPlotfile(comm, path), clock, logBytes, parameters, inputFiles, isForeign: false };
}

/** The record, or the number of a format that is too new to read. */
function readRecord(path: string): CheckpointRecord | number {
  const text = readText(path, "the checkpoint's record");
  let json: { format?: number; sha256?: string; record?: CheckpointRecord } | null;
  try {
    json = JSON.parse(text);
  } catch {
    throw new InputError(`${path} is not valid JSON`);
  }
  if (typeof json?.format === "number" && json.format > FORMAT) return json.format;
  if (json?.format !== FORMAT || !json.record || digestOf(json.record) !== json.sha256) {
    throw new InputError(`${path} does not match its checksum`);
  }
  if (RECORD.safeParse(json.record).success) return json.record;
  throw new InputError(`${path} is not as Boxcar writes it`);
}
