/** On rank 0's service thread: looks out for requests, and keeps `live.json`, so that no step waits for either. */
import { join } from "node:path";
import { readStatus, STEERING_FORMAT } from "../../scheduler/service.ts";
import type { RunEvent } from "../events.ts";
import { replaceFile } from "../records.ts";
import { LIVE_FILE, type LiveStatus, requestsIn } from "./mailbox.ts";

/** Shared file systems tell one node nothing of what another writes, so the folder is polled. */
const POLL_MS = 100;
const STATUS_MS = 500;

/**
 * The shared numbers, which outlast a resize: whether requests are waiting, whether the run is paused, and the last
 * step that it has been asked to analyse.
 */
export const CALLED = 0;
export const PAUSED = 1;
export const AWAITED = 2;

export class Beacon {
  readonly flags = new Int32Array(new SharedArrayBuffer(12));
  readonly #outDir: string;
  readonly #holdsLock: () => boolean;
  readonly #queue: Float64Array;
  readonly #timer: NodeJS.Timeout;
  #known: Pick<LiveStatus, "step" | "fraction" | "controls"> = { controls: [] };
  #written = { text: "", at: -Infinity };

  /** `queue` is the dispatcher's shared status. */
  constructor(outDir: string, queue: Float64Array, holdsLock: () => boolean) {
    this.#holdsLock = holdsLock;
    this.#outDir = outDir;
    this.#queue = queue;
    this.#timer = setInterval(() => this.#poll(), POLL_MS).unref();
  }

  note(event: RunEvent): void {
    if (event.type === "step")
      this.#known = { ...this.#known, step: event.record.step, fraction: event.record.fraction };
    if (event.type !== "controls") return;
    this.#known = { ...this.#known, controls: event.controls };
    this.#publish();
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #poll(): void {
    if (requestsIn(this.#outDir).length > 0 && this.#holdsLock()) {
      Atomics.store(this.flags, CALLED, 1);
      Atomics.notify(this.flags, CALLED);
    }
    if (performance.now() - this.#written.at >= STATUS_MS) this.#publish();
  }

  #publish(): void {
    const { snapshots, bytes, spilledBytes } = readStatus(this.#queue);
    const queue = { snapshots, bytes, spilledBytes };
    const paused = Atomics.load(this.flags, PAUSED) === 1;
    const text = `${JSON.stringify({ format: STEERING_FORMAT, paused, queue, ...this.#known } satisfies LiveStatus)}\n`;
    try {
      if (text !== this.#written.text && this.#holdsLock()) replaceFile(join(this.#outDir, LIVE_FILE), text);
      this.#written = { text, at: performance.now() };
    } catch {
      // It is only for show, so a full disk must not end the run here.
    }
  }
}
