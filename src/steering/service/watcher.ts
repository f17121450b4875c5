/** Watches for requests and keeps `live.json`, so that no step waits for either. */
import { join } from "node:path";
import { replaceFile } from "../../io/service.ts";
import { readStatus } from "../../sidecar/service.ts";
import { STEERING_FORMAT, type SteeringEntry } from "../log.ts";
import { FLAG, type SteeringService } from "../protocol.ts";
import { type Control, LIVE_FILE, type LiveStatus, requestsIn } from "../requests.ts";
import type { SteeringLog } from "./steering-log.ts";

/** Shared file systems tell one node nothing of what another writes, so the folder is polled. */
const POLL_MS = 100;
const STATUS_MS = 500;

export interface WatcherOptions {
  readonly outDir: string;
  readonly log: SteeringLog;
  /** The dispatcher's shared status. */
  readonly queueStatus: Float64Array;
  holdsLock(): boolean;
}

export class SteeringWatcher implements SteeringService {
  /** How far the run has got. */
  progress: Pick<LiveStatus, "step" | "fraction"> = {};
  readonly #options: WatcherOptions;
  readonly #flags = new Int32Array(new SharedArrayBuffer(12));
  #timer: NodeJS.Timeout | undefined;
  #controls: readonly Control[] = [];
  #written = { text: "", at: -Infinity };

  constructor(options: WatcherOptions) {
    this.#options = options;
  }

  /** Whether a simulation is taking steps in this job. */
  get isWatching(): boolean {
    return this.#timer !== undefined;
  }

  watch(): Int32Array {
    this.#timer ??= setInterval(() => this.#poll(), POLL_MS).unref();
    return this.#flags;
  }

  append(entries: readonly SteeringEntry[]): void {
    if (this.#options.holdsLock()) this.#options.log.append(entries);
  }

  publish(controls: readonly Control[]): void {
    this.#controls = controls;
    this.#writeStatus();
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #poll(): void {
    if (requestsIn(this.#options.outDir).length > 0 && this.#options.holdsLock()) {
      Atomics.store(this.#flags, FLAG.requests, 1);
      Atomics.notify(this.#flags, FLAG.requests);
    }
    if (performance.now() - this.#written.at >= STATUS_MS) this.#writeStatus();
  }

  #writeStatus(): void {
    const { outDir, queueStatus, holdsLock } = this.#options;
    const { snapshots, bytes, spilledBytes } = readStatus(queueStatus);
    const status: LiveStatus = {
      format: STEERING_FORMAT,
      paused: Atomics.load(this.#flags, FLAG.paused) === 1,
      queue: { snapshots, bytes, spilledBytes },
      controls: this.#controls,
      ...this.progress,
    };
    const text = `${JSON.stringify(status)}\n`;
    try {
      if (text !== this.#written.text && holdsLock()) replaceFile(join(outDir, LIVE_FILE), text);
      this.#written = { text, at: performance.now() };
    } catch {
      // It is only for show, so a full disk must not end the run here.
    }
  }
}
