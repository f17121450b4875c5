export type { Agenda, Bookmark } from "./agenda.ts";
export { type Analysis, type AnalysisContext, defineAnalysis, type Products } from "./analysis.ts";
export { type Listening, readListening } from "./attach-keys.ts";
export { Backlog, type BacklogData, type Handover } from "./backlog.ts";
export { committedProducts } from "./committed.ts";
export { Condition, conditionOption } from "./condition/condition.ts";
export { defaultField } from "./default-field.ts";
export { type Desk, deskOver } from "./desk.ts";
export type { Ending } from "./dispatcher.ts";
export { Groups, IN_SITU, laneOf, placeOf, standingOrders } from "./groups.ts";
export type { Order } from "./lanes.ts";
export {
  isFinal,
  KEPT_FOLDER,
  keyOf,
  LEDGER_FILE,
  type LedgerEntry,
  latestLines,
  PRODUCTS_FOLDER,
  readLedger,
  SPILL_FOLDER,
  stepLabel,
} from "./ledger.ts";
export { CostModel, type Prediction, type Timings } from "./model/cost-model.ts";
export { Forecast } from "./model/forecast.ts";
export type { Split } from "./model/pace.ts";
export { type Resize, Resizer } from "./model/resizer.ts";
export { type Sample, type Scaling, sumOver } from "./model/scaling.ts";
export { checkOptions } from "./options.ts";
export { settingKey } from "./order.ts";
export { bytesOf, evaluate, keptPath, needsOf, partsOf } from "./perform.ts";
export { withStaging } from "./products.ts";
export { isLabel, Labels, labelsIn } from "./provenance/labels.ts";
export { fingerprintOfModule } from "./provenance/module-fingerprint.ts";
export type { RunInputs, TaskDefinitions } from "./provenance/origin.ts";
export { nextOldNumber } from "./provenance/set-aside.ts";
export type { InputState } from "./provenance/stale.ts";
export { supersede } from "./provenance/supersede.ts";
export { defineTasks } from "./provenance/task-definition.ts";
export { queueKeys, readQueueLimits } from "./queue-keys.ts";
export { type QueueState, readStatus, sharedStatus } from "./queue-status.ts";
export { requireRoomFor } from "./room.ts";
export { type Plan, Scheduler } from "./scheduler.ts";
export { performHere, serveLane, type Workplace } from "./serve.ts";
export { chooseSpillFolder, claimSpillFolder, type SpillFolder } from "./spill-folder.ts";
export * from "./steering-log.ts";
export { cadenceKeys, describeTask, readTasks, rulesOf, steerTask, type Task, type TaskCatalog } from "./tasks.ts";
export { isInCadence, type Moment, stepsBetween, triggerKeys } from "./triggers.ts";
