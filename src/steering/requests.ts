/**
 * The files through which a live run is seen and steered. They need no socket, so they work from a login node, and
 * whoever may write the run's folder may steer it.
 */
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { InputError } from "../errors.ts";
import { holdsSimulation, liveJobIn, replaceFile, writing } from "../io/service.ts";
import type { QueueStatus } from "../sidecar/index.ts";
import { isSteeringRequest, STEERING_FORMAT, type SteeringRequest } from "./log.ts";

/** Names in a run's folder, while the run is live. */
export const REQUESTS_FOLDER = "requests";
export const LIVE_FILE = "live.json";
export const TRIAL_FOLDER = ".steering-trial";

const REQUEST = /^\d+-[\da-f]+\.json$/;
const REPLY_POLL_MS = 25;
const LIFE_POLL_MS = 1000;

/** Something that can be steered. */
export interface Control {
  readonly key: string;
  /** Undefined for a parameter of the simulation. */
  readonly task?: string;
  readonly name: string;
  /** A `list` is of numbers or choices, and a `field` is one or more names of fields. */
  readonly kind: "number" | "integer" | "boolean" | "choice" | "list" | "field";
  readonly choices?: readonly string[];
  readonly min?: number;
  readonly max?: number;
  readonly unit?: string;
  readonly description?: string;
  /** As it would be typed; empty if the task chooses for itself. */
  readonly value: string;
  readonly isSteered?: boolean;
}

export interface LiveStatus {
  readonly format: number;
  readonly step?: number;
  readonly fraction?: number;
  readonly paused: boolean;
  readonly queue?: Pick<QueueStatus, "snapshots" | "bytes" | "spilledBytes">;
  readonly controls: readonly Control[];
}

export interface Refusal {
  readonly refusal: string;
}

/** The first step that follows the request, or why it was refused. */
export type Reply = { readonly step: number } | Refusal;

function readJson(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, "utf8"));
  } catch {
    return undefined;
  }
}

/** A run that was killed leaves its last one behind. */
export function readLiveStatus(outDir: string): LiveStatus | undefined {
  const status = Object(readJson(join(outDir, LIVE_FILE)));
  return status.format === STEERING_FORMAT && Array.isArray(status.controls) ? status : undefined;
}

/** The paths of those that are waiting, oldest first. */
export function requestsIn(outDir: string): string[] {
  const folder = join(outDir, REQUESTS_FOLDER);
  try {
    const names = existsSync(folder) ? readdirSync(folder).filter((name) => REQUEST.test(name)) : [];
    return names.sort().map((name) => join(folder, name));
  } catch {
    return [];
  }
}

/** When a job takes a folder, and when it lets go. A request is for the job that was live when it was made. */
export function clearRequests(outDir: string): void {
  try {
    for (const path of [join(outDir, LIVE_FILE), join(outDir, TRIAL_FOLDER), ...requestsIn(outDir)])
      rmSync(path, { recursive: true, force: true });
  } catch {
    // A folder that cannot be written fails the run at its own records.
  }
}

export function readRequest(path: string): SteeringRequest {
  const request = readJson(path);
  if (isSteeringRequest(request) && Object(request).format === STEERING_FORMAT) return request;
  throw new InputError(`this is not a steering request of format ${STEERING_FORMAT}`);
}

/** The reply comes before the request goes, so its sender always finds one or the other. */
export function answerRequest(path: string, reply: Reply): void {
  replaceFile(`${path}.reply`, JSON.stringify(reply));
  rmSync(path, { force: true });
}

/** Leaves a request, and waits for the run to take it at the end of a step. If `signal` aborts, it is withdrawn. */
export async function sendRequest(outDir: string, request: SteeringRequest, signal?: AbortSignal): Promise<Reply> {
  if (!(await liveJobIn(outDir))) return { refusal: `no run is live in ${outDir}` };
  if (!holdsSimulation(outDir)) return { refusal: `the job in ${outDir} is not a simulation, and cannot be steered` };
  const folder = join(outDir, REQUESTS_FOLDER);
  const stamp = Math.round(1000 * (performance.timeOrigin + performance.now()));
  const path = join(folder, `${stamp}-${randomBytes(6).toString("hex")}.json`);
  writing(folder, () => mkdirSync(folder, { recursive: true }));
  replaceFile(path, JSON.stringify({ ...request, format: STEERING_FORMAT }));
  try {
    for (let waited = REPLY_POLL_MS; ; waited += REPLY_POLL_MS) {
      await setTimeout(REPLY_POLL_MS, undefined, { signal });
      const isLost = !existsSync(path) || (waited % LIFE_POLL_MS === 0 && !(await liveJobIn(outDir)));
      const reply = readJson(`${path}.reply`) as Reply | undefined;
      if (reply || isLost) return reply ?? { refusal: "the run ended before it could take the request" };
    }
  } finally {
    for (const file of [path, `${path}.reply`]) rmSync(file, { force: true });
  }
}
