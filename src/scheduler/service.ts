/** The face of this folder for a process's main thread. */

export type { ListenSetting } from "./attach-keys.ts";
export type { LocalCalls } from "./desk.ts";
export { Dispatcher, type DispatcherSetting, type Ending, type Job } from "./dispatcher.ts";
export type { LedgerEntry, ResizeEntry } from "./ledger.ts";
export { OWNER_FILE } from "./ledger.ts";
export { nextOldNumber } from "./provenance/set-aside.ts";
export { type TaskVersions, UNRECORDED_CODE } from "./provenance/versions.ts";
export { publish, type QueueState, readStatus, sharedStatus } from "./queue-status.ts";
export * from "./steering-log.ts";
