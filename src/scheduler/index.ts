export { defaultRoutes, Groups, placeOf } from "./groups.ts";
export { CostModel, type Prediction, type Timings } from "./model/cost-model.ts";
export { Forecast } from "./model/forecast.ts";
export type { Split } from "./model/pace.ts";
export { type Resize, Resizer } from "./model/resizer.ts";
export { type Sample, type Scaling, sumOver } from "./model/scaling.ts";
export { firstPartition, type Partition, type PartitionRequest } from "./partition.ts";
export { type RankGroup, RankGroups } from "./rank-groups.ts";
export { rulesOf, type Task } from "./scheduled-task.ts";
export { type LastOffer, Scheduler, type SteeredSchedule } from "./scheduler.ts";
export { checkedFields, checkLevels, checkMoments, dueTimesOf, idleWarnings, levelOptionsOf } from "./task-checks.ts";
export { settingKey, withUsed } from "./task-order.ts";
export { cadenceKeys, describeTask, readTasks, steerTask } from "./tasks.ts";
export { describeSchedule } from "./timetable.ts";
export {
  fingerprintOfTriggers,
  type Horizon,
  isAppointed,
  isInCadence,
  type Moment,
  momentOf,
  type Triggers,
  triggerKeys,
} from "./triggers.ts";
