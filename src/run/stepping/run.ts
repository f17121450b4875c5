/** What a simulation's ranks are given, and what they give back. */
import type { Amr, Simulation, Workload } from "../../amr/index.ts";
import type { Forecast, PartitionRequest, RankGroup } from "../../scheduler/index.ts";
import type { SteerableParameters } from "../../steering/index.ts";
import type { Job, JobRequest } from "../job.ts";
import type { Logs } from "../output/logs.ts";
import type { PlotfileWriter } from "../output/plotfile-writer.ts";
import type { ResizePolicy, ResizeState } from "./resize.ts";
import type { Checkpoints, StopLimits } from "./stop-clock.ts";
import type { Tracer } from "./tracer.ts";

export interface RunRequest extends JobRequest {
  /** A user's simulation; undefined for nyx-lite. */
  readonly module: string | undefined;
  readonly partition: PartitionRequest;
  readonly restart: boolean;
  readonly limits: StopLimits;
  readonly trace: boolean;
  readonly replay: string | undefined;
}

/** A job that simulates, for as long as one partition of its ranks lasts. */
export interface Run {
  readonly job: Job;
  readonly request: RunRequest;
  readonly group: RankGroup;
  /** The simulation's, for the record and for messages. */
  readonly name: string;
  /** On rank 0, the fingerprint of a user's simulation. */
  readonly code: string | undefined;
  readonly ranksPerNode: number;
  /** These three last through resizes. */
  readonly forecast: Forecast;
  readonly resizes: ResizePolicy | undefined;
  readonly tracer: Tracer | undefined;
}

/** The side that takes the steps: an `Amr`, or a caller's own loop under the adaptor. */
export interface SteppedSimulation extends Pick<Simulation, "attributes"> {
  // `Amr.workload` is left out of the published types, so it cannot be picked.
  readonly clock: Pick<
    Amr,
    "step" | "time" | "dt" | "maxStep" | "maxLevel" | "stopTime" | "profile" | "scalars" | "snapshot"
  > & {
    readonly levels: readonly unknown[];
    readonly workload: Workload;
  };
  readonly logs: Logs;
  readonly steerables: SteerableParameters;
  /** By task, the simulation times at which it is due, beside its steps. */
  readonly dueTimes: ReadonlyMap<string, readonly number[]>;
  readonly checkpoints: Checkpoints;
  readonly plotfiles?: Pick<PlotfileWriter, "offer">;
}

/** Known on rank 0. */
export interface RunOutcome {
  /** Work is left, which a restart will do. */
  readonly isUnfinished: boolean;
  /** Tasks that failed before a restart, and have no products still. */
  readonly earlierFailures: number;
  /** Given if the run goes on with another partition. */
  readonly resized?: ResizeState;
}
