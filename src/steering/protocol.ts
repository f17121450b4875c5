/** What the simulation's rank 0 asks of its service thread, in order to be steered. */
import { defineService } from "../comm/service.ts";
import type { SteeringEntry } from "./log.ts";
import type { Control } from "./requests.ts";

/**
 * Places in the shared flags, which outlast a resize: whether requests are waiting, whether the run is paused, and the
 * last step that it has been asked to analyse.
 */
export const FLAG = { requests: 0, paused: 1, awaitedStep: 2 } as const;

export interface SteeringService {
  /** Starts watching for requests, and gives the flags. */
  watch(): Int32Array;
  /** The entries are on the disk before anything is done by them, so no product can be found that the log does not explain. */
  append(entries: readonly SteeringEntry[]): void;
  /** For `live.json`. */
  publish(controls: readonly Control[]): void;
}
export const STEERING = defineService<SteeringService>("steering");
