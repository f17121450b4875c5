/** The contract between an analysis and whatever runs it. */

import type { z } from "zod";
import type { Attributes, Geometry, Needs, Snapshot, SnapshotHeader } from "../amr/index.ts";
import type { Communicator } from "../comm/index.ts";
import type { Table } from "../io/index.ts";
import type { SeriesFile } from "./series-file.ts";

/**
 * Where an analysis puts its products. Only rank 0's calls count; the other ranks' are ignored. The products of a step
 * appear together when `run` has returned on every rank, or not at all.
 */
export interface Products {
  /** Writes NAME.ecsv. The snapshot's step, time and redshift are added to its header. */
  table(name: string, table: Table): void;
  /** Writes any other file; `name` includes its extension. */
  file(name: string, contents: string | Uint8Array): void;
  /** Collective. The hidden folder in which the products gather. Any rank may write there what is too large for one. */
  folder(): string;
}

export interface AnalysisContext<Options> {
  /** Holds what `needs` asked for, and nothing else. */
  readonly snapshot: Snapshot;
  /** The ranks that run this task, each with its share of the snapshot's boxes. */
  readonly comm: Communicator;
  readonly options: Options;
  readonly out: Products;
  /** With `keepsState`, the folder of this task's products at its step before this one, if there was one. */
  readonly previous: string | undefined;
  /** The folder of another task's products at this step. It must be one that `uses` names. */
  productsOf(task: string): string;
  /** @internal When the task's time limit runs out, in milliseconds since 1970. */
  readonly deadline: number;
}

/** An analysis does not know where it runs: in situ, on sidecars or offline. */
export interface Analysis<Schema extends z.ZodObject = z.ZodObject> {
  /** Read from the deck's `analysis.NAME.*` keys, and checked before step 0. */
  readonly options?: Schema;
  /** The fields and particles to give to `run`. Only these are sent to sidecars or read from a plotfile. */
  needs(options: z.output<Schema>, available: SnapshotHeader): Needs;
  /** @internal Before any work, throws if `run` would refuse a snapshot at which it is due, such as for its redshift. */
  checkMoment?(options: z.output<Schema>, attributes: Attributes): void;
  /** Whether `run` reads its own earlier products, through `previous`. Its steps then run in order, and none is skipped. */
  readonly keepsState?: boolean;
  /** @internal Whether `run` gets `previous` only to check that it goes on in the same way. No product depends on it. */
  readonly comparesSteps?: boolean;
  /**
   * By default `run` gets a private copy of its data. With this it gets the simulation's own memory, or the sidecar's,
   * and must neither change it nor read its ghost cells.
   */
  readonly zeroCopy?: boolean;
  /** The tasks whose products `run` reads, by name. They run first, whenever this one is due. */
  uses?(options: z.output<Schema>): readonly string[];
  /** @internal A file beside the steps' folders, which is written anew after each of them. */
  readonly series?: SeriesFile;
  /** @internal By option, the limits that the domain sets on its values, in turn. They are the ends of its slider. */
  ranges?(options: z.output<Schema>, geometry: Geometry): Record<string, readonly (readonly [number, number])[]>;
  /** Collective and synchronous. What rank 0 returns is what a command prints under `--json`. */
  run(context: AnalysisContext<z.output<Schema>>): unknown;
}

/** Gives an analysis its types. Export the result as the default of a module that the deck names. */
export const defineAnalysis = <Schema extends z.ZodObject>(analysis: Analysis<Schema>): Analysis<Schema> => analysis;
