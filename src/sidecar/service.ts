/** What a service thread uses of this folder. It loads none of the code that ranks run, so it starts fast. */
export { type LedgerEntry, OWNER_FILE } from "./ledger.ts";
export { POLICIES } from "./policies.ts";
export { BLOCK_READ, LEDGER, PROVENANCE, QUEUE, WORK } from "./protocol.ts";
export { publish, readStatus, sharedStatus } from "./queue-status.ts";
export { Dispatcher } from "./service/dispatcher.ts";
export { BLOCK_BYTES, Fetcher } from "./service/fetcher.ts";
export { LedgerWriter } from "./service/ledger-writer.ts";
export { ProcessBlocks } from "./service/process-blocks.ts";
export { changedOptions, UNRECORDED_CODE } from "./service/provenance/versions.ts";
export { SharedPool } from "./service/shared-pool.ts";
export { subjectOf } from "./service/task-queues.ts";
