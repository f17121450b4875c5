/** One rank's part of `--trace`: events in Chrome's JSON format, which Perfetto reads. */
import type { Profile } from "../../amr/index.ts";
import type { ServiceClient } from "../../comm/index.ts";
import { TRACE } from "../folder/events.ts";

/** Events are sent on in batches, and often enough that a crash loses few. */
const BATCH = 500;
const LONGEST_HOLD_MS = 1000;

export class Tracer {
  readonly #service: ServiceClient;
  readonly #rank: number;
  /** From this thread's clock to the job's, in milliseconds. Nodes agree as well as their clocks do. */
  readonly #offset: number;
  #events: string[] = [];
  #sent = performance.now();

  /** `origin` is the job's start, in milliseconds since 1970. */
  constructor(service: ServiceClient, rank: number, origin: number) {
    this.#service = service;
    this.#rank = rank;
    this.#offset = performance.timeOrigin - origin;
    this.#add({ ph: "M", name: "process_name", args: { name: "boxcar" } });
    this.#add({ ph: "M", name: "thread_name", args: { name: `rank ${rank}` } });
  }

  /** Each stage that a profile measures from now on is a span of this category. */
  follow(profile: Profile, category: string): void {
    profile.onSpan = (name, start, end) => this.span(category, name, start, end);
  }

  /** The times are by `performance.now()`. */
  span(cat: string, name: string, start: number, end: number): void {
    const ts = this.#microseconds(start);
    this.#add({ ph: "X", cat, name, ts, dur: this.#microseconds(end) - ts });
    if (this.#events.length >= BATCH || end - this.#sent > LONGEST_HOLD_MS)
      this.#service.notify(TRACE).append(this.#take());
  }

  count(name: string, values: Readonly<Record<string, number>>): void {
    this.#add({ ph: "C", name, ts: this.#microseconds(performance.now()), args: values });
  }

  /** Waits until all is in the file. */
  flush(): void {
    this.#service.call(TRACE).append(this.#take());
  }

  #microseconds(clock: number): number {
    return Math.round(1000 * (clock + this.#offset));
  }

  /** Perfetto keeps thread 0 for the kernel's idle task. */
  #add(event: object): void {
    this.#events.push(`,\n${JSON.stringify({ pid: 1, tid: this.#rank + 1, ...event })}`);
  }

  #take(): string {
    this.#sent = performance.now();
    return this.#events.splice(0).join("");
  }
}
