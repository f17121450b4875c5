/** `boxcar-amr`: what it takes to write an analysis or a simulation. Everything in this folder is kept working. */
export { z } from "zod";
export {
  type Attributes,
  type FieldSummary,
  type Needs,
  Snapshot,
  type SnapshotHeader,
  type SnapshotLevel,
  summarize,
} from "../src/amr/index.ts";
export { Communicator, ExactSum, type Request } from "../src/comm/index.ts";
export { InputError } from "../src/errors.ts";
export type { Column, Table } from "../src/io/index.ts";
export {
  defineSimulation,
  type LoopContext,
  type RunnableSimulation,
  type SimulationContext,
} from "../src/run/index.ts";
export type { Steerable } from "../src/steering/index.ts";
export { type Analysis, type AnalysisContext, defineAnalysis, type Products } from "../src/task/index.ts";
