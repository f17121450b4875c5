export { byteSizer, pack } from "./client/pack.ts";
export { QueueClient } from "./client/queue-client.ts";
export { queueKeys, readQueueLimits } from "./client/queue-keys.ts";
export { type RecoveryData, RecoveryState } from "./client/recovery.ts";
export { SnapshotReader } from "./client/snapshot-reader.ts";
export { chooseSpillFolder, claimSpillFolder, type SpillFolder } from "./client/spill-folder.ts";
export { TaskRunner } from "./client/task-runner.ts";
export {
  isFinal,
  keyOf,
  LEDGER_FILE,
  type LedgerEntry,
  latestLines,
  type Place,
  type ResizeEntry,
  readLedger,
  SPILL_FOLDER,
} from "./ledger.ts";
export type { InputState, Recomputation, RunInputs, SteeringHistory } from "./origin.ts";
export { taskFingerprint } from "./origin.ts";
export { POLICIES, type Policy, skipsSteps } from "./policies.ts";
export {
  type Assignment,
  BLOCK_WRITE,
  type BlockRange,
  type DueTask,
  IN_SITU,
  LEDGER,
  type PendingTasks,
  QUEUE,
  type QueueOptions,
  type Region,
  type Route,
  type SnapshotHandle,
  type TaskRules,
  type WorkService,
} from "./protocol.ts";
export type { QueueStats, QueueStatus } from "./queue-status.ts";
export { Dispatcher, type TransientWorkers } from "./service/dispatcher.ts";
export { ProcessBlocks } from "./service/process-blocks.ts";
export type { TaskVersions } from "./service/provenance/versions.ts";
export type { QueuedTask } from "./service/task-queues.ts";
