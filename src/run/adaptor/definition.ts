/** The handshake with a simulation that has its own arrays and its own loop. It follows that of ParaView's Catalyst. */
import type { Attributes, GeometryOptions, IntVect } from "../../amr/index.ts";
import type { SimulationContext } from "../simulation/definition.ts";
import type { FieldArray, Values } from "./arrays.ts";

/** Cells that one rank holds in one array. */
export interface Block {
  /** The index of its first cell, from 0. */
  readonly lo: IntVect;
  readonly size: IntVect;
}

export interface Mesh extends GeometryOptions {
  /** Of the whole domain, per axis. A 2-D one is one cell thick. */
  readonly cells: IntVect;
  /** This rank's. Those of all ranks must cover the domain once. */
  readonly blocks: readonly Block[];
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

export interface StepData {
  /** By name, an array for each of this rank's blocks. For one block the list may be left out. */
  readonly fields?: Readonly<Record<string, FieldArray | readonly FieldArray[]>>;
  /** By species and then by quantity. A rank may hand over any particles, wherever they are. */
  readonly particles?: Readonly<Record<string, Readonly<Record<string, Values>>>>;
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
  /** Collective, and only once. */
  connect(mesh: Mesh): Adaptor;
}

export interface AdaptedDefinition {
  readonly main: (context: AdaptorContext) => void;
}

/** `main` is called on each of the simulation's ranks. Export the result as the default of a module for `boxcar exec`. */
export const adaptSimulation = (main: AdaptedDefinition["main"]): AdaptedDefinition => ({ main });
