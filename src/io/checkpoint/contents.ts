/** What a checkpoint holds, whether we wrote it or real Nyx did. */
import type { AmrClock, Snapshot } from "../../amr/index.ts";
import type { Parameters } from "../plotfile/index.ts";

/** By deck key, the files that a run's physics reads. `name` is as the deck has it. */
export type InputFileRecords = Readonly<Record<string, { readonly name: string; readonly sha256: string }>>;

/** Where a run has got to, beside its data. */
export interface RunProgress {
  readonly clock: AmrClock;
  /** The length of each of the run's log files, to which a restart cuts it back. */
  readonly logBytes: Readonly<Record<string, number>>;
  readonly inputFiles?: InputFileRecords;
}

export interface Checkpoint extends RunProgress {
  readonly path: string;
  readonly snapshot: Snapshot;
  /** The deck that it was written under. */
  readonly parameters: Parameters;
  /** Written by real Nyx, whose list of parameters has its defaults too, and whose fields are not quite ours. */
  readonly isForeign: boolean;
}
