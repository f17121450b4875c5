import { join, relative } from "node:path";
import { formatSeconds } from "../quantities.ts";
import type { RunEvent, StepRecord } from "../run/service.ts";
import { withTrace } from "../stack-traces.ts";
import { printable } from "./printable.ts";

/** A terminal's line is redrawn; a log file gets a new one now and then. */
const INTERVAL_MS = process.stderr.isTTY ? 100 : 5000;

const mebibytes = (bytes: number): string => `${(bytes / 1048576).toFixed(1)} MiB`;

/** Shows a run on standard error as it goes, and at the end says where the results are. */
export class Progress {
  #failures = 0;
  readonly #outDir: string;
  readonly #verbose: boolean;
  readonly #began = performance.now();
  /** The latest products of each task. */
  readonly #products = new Map<string, readonly string[]>();
  #done = 0;
  #skipped = 0;
  #kept = 0;
  /** The tasks that have missed steps for want of a server. One line tells of them all. */
  readonly #missed = new Set<string>();
  /** The latest plotfile and checkpoint. */
  readonly #outputs = new Map<string, string>();
  #latest: StepRecord | undefined;
  /** When the first step that the time left is reckoned from was seen, and how much was done then. */
  #origin: { clock: number; fraction: number } | undefined;
  #shown = -Infinity;
  #lineIsOpen = false;

  constructor(outDir: string, verbose: boolean) {
    this.#outDir = outDir;
    this.#verbose = verbose;
  }

  show(event: RunEvent): void {
    if (event.type === "message") this.#say(event.text);
    if (event.type === "plotfile" || event.type === "checkpoint") this.#outputs.set(event.type, event.path);
    if (event.type === "step") this.#step(event.record);
    if (event.type === "task") this.#task(event.entry);
    if (event.type === "resize") {
      const { step, compute, sidecars, reason } = event.entry;
      this.#say(`after step ${step}, the partition is ${compute} + ${sidecars} (${reason})`);
    }
    if (event.type === "end" && event.seconds && this.#verbose) {
      const stages = Object.entries(event.seconds).sort((a, b) => b[1] - a[1]);
      this.#say(stages.map(([stage, seconds]) => `${seconds.toFixed(3).padStart(10)} s  ${stage}`).join("\n"));
    }
  }

  /** Also sets the exit status, if a task has failed. */
  finish(): void {
    if (this.#failures > 0) process.exitCode = 1;
    if (!this.#latest && this.#done + this.#failures === 0) return;
    const reached = this.#latest ? `Reached ${this.#moment(this.#latest)}` : "Finished";
    const failed = this.#failures > 0 ? `, ${this.#failures} failed (see ${join(this.#outDir, "ledger.jsonl")})` : "";
    const skipped = this.#skipped > 0 ? `, ${this.#skipped} skipped by their policy` : "";
    const tasks =
      this.#done + this.#failures > 0
        ? `; ${this.#done} ${this.#done === 1 ? "task" : "tasks"} done${skipped}${failed}`
        : "";
    const rows = [...this.#products].flatMap(([task, files]) => files.map((file) => [task, join(this.#outDir, file)]));
    for (const [kind, path] of this.#outputs) rows.push([kind, join(this.#outDir, relative(this.#outDir, path))]);
    const width = Math.max(0, ...rows.map(([name]) => name.length));
    this.#say(
      `${reached} in ${formatSeconds((performance.now() - this.#began) / 1000)}${tasks}.${rows.length > 0 ? " The latest results:" : ""}`,
    );
    for (const [name, path] of rows) this.#say(`  ${name.padEnd(width)}  ${path}`);
    if (this.#kept > 0)
      this.#say(`The snapshots of the failed tasks are kept. Mend them, then: boxcar analyze ${this.#outDir}`);
  }

  #task({
    task,
    step,
    status,
    input,
    products = [],
    kept,
    reason,
    error,
    stack,
  }: (RunEvent & { type: "task" })["entry"]): void {
    if (status === "done") {
      this.#done++;
      this.#products.set(task, products);
      if (input !== undefined) this.#say(`${input}: ${task} done`);
    } else if (status === "skipped") this.#skipped++;
    else if (status === "failed") {
      this.#failures++;
      if (kept) this.#kept++;
      if (reason === "missed" && this.#missed.has(task)) return;
      if (reason === "missed") this.#missed.add(task);
      this.#say(
        `task ${task} failed ${input === undefined ? `at step ${step}` : `on ${input}`}: ${withTrace(error ?? "", stack, this.#verbose)}`,
      );
    }
  }

  #step(record: StepRecord): void {
    const clock = performance.now();
    const { fraction, queue } = record;
    this.#latest = record;
    if (fraction !== undefined) this.#origin ??= { clock, fraction };
    if (clock - this.#shown < INTERVAL_MS) return;
    this.#shown = clock;
    const origin = this.#origin;
    const pace =
      origin &&
      fraction !== undefined &&
      fraction > origin.fraction &&
      (clock - origin.clock) / (fraction - origin.fraction);
    const left = pace ? formatSeconds((pace * (1 - (fraction as number))) / 1000) : "unknown";
    const spilled = queue.spilledBytes > 0 ? `, and ${mebibytes(queue.spilledBytes)} on disk` : "";
    const line = `${this.#moment(record)}, time left ${left}, queue ${queue.snapshots} (${mebibytes(queue.bytes)}${spilled})`;
    this.#lineIsOpen = process.stderr.isTTY;
    process.stderr.write(this.#lineIsOpen ? `\r${line}\x1b[K` : `${line}\n`);
  }

  #moment({ step, time, redshift }: StepRecord): string {
    return `step ${step}, ${redshift === undefined ? `t = ${Number(time.toPrecision(5))}` : `z = ${redshift.toFixed(2)}`}`;
  }

  #say(text: string): void {
    process.stderr.write(`${this.#lineIsOpen ? "\r\x1b[K" : ""}${printable(text)}\n`);
    this.#lineIsOpen = false;
  }
}
