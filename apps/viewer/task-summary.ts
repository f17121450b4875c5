/** What the ledger says of one task. */
import { basename, dirname } from "node:path";
import type { LedgerEntry } from "../../src/sidecar/service.ts";

/** A step of a run or, offline, an input. */
export type Subject = string | number;

export class TaskSummary {
  /** The last line about each subject, less what the page has no use for. */
  readonly latest = new Map<Subject, Pick<Partial<LedgerEntry>, "status" | "error">>();
  /** Offline, the input behind each folder of products. */
  readonly inputs = new Map<string, string>();
  /** How often products were made again, in the place of earlier ones. */
  replacements = 0;
  /** Seconds on the simulation's ranks, and on any others. */
  insitu = 0;
  elsewhere = 0;
  readonly #labels = new Set<string>();

  note({ status, step = 0, input, place, seconds = 0, error, products }: Partial<LedgerEntry>): void {
    this[place === "insitu" ? "insitu" : "elsewhere"] += seconds;
    if (status === "superseded") this.latest.delete(input ?? step);
    else this.latest.set(input ?? step, { status, error });
    if (status !== "done" || typeof products?.[0] !== "string") return;
    const label = basename(dirname(products[0]));
    if (this.#labels.has(label)) this.replacements++;
    this.#labels.add(label);
    if (input !== undefined) this.inputs.set(label, input);
  }

  subjectsThatAre(status: LedgerEntry["status"]): Subject[] {
    return [...this.latest].flatMap(([subject, line]) => (line.status === status ? subject : []));
  }

  /** Those that are begun, queued or `expected`, and have come to no end. */
  unfinished(expected: readonly Subject[]): Subject[] {
    const hasEnded = (subject: Subject): boolean =>
      ["done", "skipped", "failed"].includes(this.latest.get(subject)?.status ?? "");
    return [...new Set([...expected, ...this.latest.keys()])].filter((subject) => !hasEnded(subject));
  }

  /** By error, the subjects that failed with it. */
  failures(): Map<string, Subject[]> {
    const byError = new Map<string, Subject[]>();
    for (const [subject, { status, error = "" }] of this.latest) {
      if (status !== "failed") continue;
      if (!byError.has(error)) byError.set(error, []);
      byError.get(error)?.push(subject);
    }
    return byError;
  }
}
