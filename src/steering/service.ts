/** What a service thread uses of this folder. It loads none of the code that ranks run, so it starts fast. */
export {
  describeEntry,
  isSteeringRequest,
  STEERING_FORMAT,
  STEERING_LOG,
  type SteeringEntry,
  type SteeringRequest,
} from "./log.ts";
export { STEERING } from "./protocol.ts";
export {
  type Control,
  clearRequests,
  LIVE_FILE,
  type LiveStatus,
  type Reply,
  readLiveStatus,
  sendRequest,
} from "./requests.ts";
export { SteeringLog } from "./service/steering-log.ts";
export { SteeringWatcher } from "./service/watcher.ts";
