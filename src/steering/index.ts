export { type Steerable, type SteerableOptions, SteerableParameters } from "./client/parameters.ts";
export { Steering } from "./client/steering.ts";
export { readSteeringLog, STEERING_LOG } from "./log.ts";
export { LIVE_FILE, REQUESTS_FOLDER } from "./requests.ts";
