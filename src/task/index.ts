export { type Analysis, type AnalysisContext, defineAnalysis, type Products } from "./analysis.ts";
export { filesOfCode, fingerprintOfModule, noteImport } from "./code-files.ts";
export { encodeMessage } from "./command/channel.ts";
export { Condition, conditionOption } from "./condition/condition.ts";
export { defaultField } from "./default-field.ts";
export { defineTask, type TaskDefinition, type TaskDefinitions } from "./definition.ts";
export { findAnalysis, type TaskCatalog } from "./find-analysis.ts";
export { needsDependOnTime, needsOf, partsOf, requireRoomFor, unionOf } from "./needs.ts";
export { PARTICLE_VELOCITIES, particleTilesOf, requireSoundParticles, speciesWithMass } from "./particles.ts";
export { evaluate, type Grant, perform, secondsSince, type TryResult } from "./perform.ts";
export {
  committedProducts,
  isLabel,
  KEPT_FOLDER,
  keptPath,
  Labels,
  labelsIn,
  nextOldNumber,
  PRODUCTS_FOLDER,
  stepLabel,
} from "./product-folders.ts";
export { withStaging } from "./products.ts";
export { updateSeries } from "./series-file.ts";
export { checkOptions, type RunnableTask, readOptions, type Settings } from "./task.ts";
export type { TaskFiles } from "./task-files.ts";
