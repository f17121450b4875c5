/** The face of this folder for a process's main thread. It loads none of the code that ranks run, so it starts fast. */
import type { Visitor } from "./attach/visitor.ts";

export { liveJobIn } from "../io/service.ts";
export type { RunEvent, StepRecord } from "./events.ts";
export { type Job, launch } from "./launch.ts";
export { type PartitionRequest, resolvePartition } from "./partition.ts";
export { holdsSimulation } from "./records.ts";
export { Station } from "./station.ts";
export {
  type Control,
  LIVE_FILE,
  type LiveStatus,
  type Reply,
  readLiveStatus,
  sendRequest,
} from "./steering/mailbox.ts";

/** Only `boxcar attach` pays for loading it. */
export const loadVisitor = async (): Promise<typeof Visitor> => (await import("./attach/visitor.ts")).Visitor;
