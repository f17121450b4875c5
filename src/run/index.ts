export {
  type AdaptedRun,
  type AdaptedSetting,
  type AdaptedStep,
  driveAdapted,
  Stopped,
} from "./adaptor/adapted-run.ts";
export type { FieldArray, Values } from "./adaptor/arrays.ts";
export {
  type Adaptor,
  type AdaptorContext,
  adaptSimulation,
  type Block,
  type DataRequest,
  type LevelData,
  type Mesh,
  type ParticleColumns,
  type StepData,
} from "./adaptor/definition.ts";
export { advise } from "./advice/advise.ts";
export { drawAdvice, formatAdvice } from "./advice/report.ts";
export { recordedSteps } from "./folder/records.ts";
export { readRunRecord } from "./folder/run-folder.ts";
export { analyze } from "./jobs/analyze.ts";
export { analyzeRun } from "./jobs/analyze-run.ts";
export { attach } from "./jobs/attach.ts";
export { type DryRunReport, dryRun } from "./jobs/dry-run.ts";
export { follow } from "./jobs/follow.ts";
export { inputOptionsOf } from "./jobs/input-keys.ts";
export { seriesOf, stepOf } from "./jobs/input-series.ts";
export { asSimulation, type RunSources, simulate } from "./jobs/simulate.ts";
export {
  defineSimulation,
  type LoopContext,
  type RunnableSimulation,
  type SimulationContext,
  type SimulationDefinition,
} from "./simulation/definition.ts";
export type { Run, RunOutcome, RunRequest } from "./stepping/run.ts";
export { loadUserModule } from "./user-modules/load.ts";
