/** The handshake with a simulation that has its own arrays and its own loop. It follows that of ParaView's Catalyst. */
import type { Attributes, GeometryOptions, IntVect, RealVect } from "../../amr/index.ts";
import type { MpiComm } from "../../comm/index.ts";
import type { SimulationContext } from "../simulation/definition.ts";
import type { FieldArray, Values } from "./arrays.ts";

/** Cells that one rank holds in one array. */
export interface Block {
  /** The index of its first cell, among the cells of its level. */
  readonly lo: IntVect;
  readonly size: IntVect;
  /** @internal For messages, the rank of another program that it came from. */
  readonly rank?: number;
}

export interface Mesh extends GeometryOptions {
  /** Of the whole domain, per axis. A 2-D one is one cell thick. */
  readonly cells: IntVect;
  /** The index of the domain's first cell. Default 0 on each axis. */
  readonly first?: IntVect;
  /** This rank's, unless each offer has `levels`. Those of all ranks must cover the domain once. */
  readonly blocks?: readonly Block[];
  /** The finest level that an offer may have. Default 0. */
  readonly maxLevel?: number;
  /** The fields that it can hand over, each with its unit, which may be "". */
  readonly fields?: Readonly<Record<string, string>>;
  /** The species that it can hand over, each with its quantities beside x, y, z and id. */
  readonly particles?: Readonly<Record<string, readonly string[]>>;
  /** For the time left, and for tasks that are due at the last step. */
  readonly lastStep?: number;
  attributes?(time: number): Attributes;
  /** Called on every rank for a stop by a signal or `--walltime`, or at a steering request, once the queue is safe on the disk. */
  checkpoint?(): void;
}

/** One level, as it is at one step. Every rank gives each level, even if it has no block there. */
export interface LevelData {
  /** How many of its cells span one of the level below. Level 0 has none. */
  readonly ratio?: number | IntVect;
  /** The steps that it has taken. By default, those of the run. */
  readonly step?: number;
  /** This rank's. They cover whole cells of the level below, within that level's blocks. */
  readonly blocks: readonly Block[];
  /** By name, an array for each of this rank's blocks. For one block the list may be left out. */
  readonly fields?: Readonly<Record<string, FieldArray | readonly FieldArray[]>>;
}

/** Some particles of one species, by quantity. */
export type ParticleColumns = Readonly<Record<string, Values>>;

export interface StepData {
  /** By name, an array for each of this rank's blocks. For one block the list may be left out. */
  readonly fields?: Readonly<Record<string, FieldArray | readonly FieldArray[]>>;
  /** In place of `fields` and of the mesh's `blocks`, for a mesh that is refined or that changes. Coarsest first. */
  readonly levels?: readonly LevelData[];
  /** The corners of a domain that has moved. */
  readonly corners?: { readonly lo: RealVect; readonly hi: RealVect };
  /** By species, in one batch or several. A rank may hand over any particles, wherever they are. */
  readonly particles?: Readonly<Record<string, ParticleColumns | readonly ParticleColumns[]>>;
}

/** What the tasks of one step need. It is the same on every rank. */
export interface DataRequest {
  readonly fields: readonly string[];
  readonly particles: readonly string[];
  /** Collective. What was not asked for is ignored. The arrays may be changed again once it returns. */
  offer(data: StepData): void;
}

export interface Adaptor {
  /** Collective, once for each step, in order. It gives nothing if no task is due. */
  request(step: number, time: number, isLast?: boolean): DataRequest | undefined;
  /** Collective. Call it before a checkpoint of your own: after it, a crash loses no step that has been offered. */
  secure(): void;
  /** Collective. Waits for the tasks. It is called for you if your function returns without it. */
  finish(): void;
}

export interface AdaptorContext extends Pick<SimulationContext, "deck" | "comm" | "log" | "steerable"> {
  /** Whether the run was started with `--restart`. If so, go on from a checkpoint of your own, or from the start. */
  readonly restart: boolean;
  /** The run's folder. It is there after the first `request`. */
  readonly outDir: string;
  /** Collective. The simulation's ranks as a new `MPI_Comm`, for native code. Undefined if they are threads. */
  mpiComm(): MpiComm | undefined;
  /** Collective, and only once. */
  connect(mesh: Mesh): Adaptor;
}

export interface AdaptedDefinition {
  readonly main: (context: AdaptorContext) => void;
}

/** `main` is called on each of the simulation's ranks. Export the result as the default of a module for `boxcar exec`. */
export const adaptSimulation = (main: AdaptedDefinition["main"]): AdaptedDefinition => ({ main });
