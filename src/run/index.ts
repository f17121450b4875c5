export type { FieldArray, Values } from "./adaptor/arrays.ts";
export {
  type Adaptor,
  type AdaptorContext,
  adaptSimulation,
  type Block,
  type DataRequest,
  type Mesh,
  type StepData,
} from "./adaptor/definition.ts";
export { advise } from "./advice/advise.ts";
export { drawAdvice, formatAdvice } from "./advice/report.ts";
export { type AnalyzeRequest, analyze } from "./analyze.ts";
export { type AttachRequest, attach } from "./attach/attach.ts";
export {
  defineSimulation,
  type LogFile,
  type LoopContext,
  type RunnableSimulation,
  type SimulationContext,
  type SimulationDefinition,
  type Steerable,
} from "./definition.ts";
export { type DryRunReport, dryRun } from "./dry-run.ts";
export type { RunEvent, StepRecord } from "./events.ts";
export { type FollowRequest, follow } from "./follow.ts";
export { seriesOf, stepOf } from "./input-series.ts";
export { analyzeOwed } from "./owed.ts";
export type { RankProgram, Service } from "./rank.ts";
export { replaceFile } from "./records.ts";
export { asSimulation, type RunRequest, type RunSources, simulate } from "./simulate.ts";
export { loadUserModule } from "./user-module.ts";
