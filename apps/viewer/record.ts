/** What the page takes from `run.json`. */
import { InputError } from "../../src/errors.ts";
import { type RunFolder, readPart } from "./folder.ts";
import { parsed } from "./history.ts";
import type { Domain, RunView } from "./protocol.ts";

export interface RunRecord {
  readonly format?: number;
  readonly started?: string;
  /** One of these three says what kind of job it is. */
  readonly simulation?: string;
  readonly inputs?: readonly string[];
  readonly follows?: string;
  readonly partition?: RunView["partition"];
  readonly partitions?: readonly RunView["partition"][];
  readonly restarts?: readonly unknown[];
  readonly deck?: Readonly<Record<string, readonly string[]>>;
  readonly tasks?: readonly { readonly name: string; readonly type: string }[];
  /** `drain` is there once the job has waited for its queue. */
  readonly end?: { readonly step?: number; readonly finished: boolean; readonly drain?: number };
  /** The error that ended the latest job. */
  readonly error?: string;
}

export function readRecord(folder: RunFolder): RunRecord {
  const found = folder.file("run.json");
  if (!found) throw new InputError(`${folder.root} no longer has a run.json; has the folder been moved?`);
  const record = parsed<RunRecord>(readPart(found).toString());
  if (!record.started) throw new InputError(`${found.path} is damaged, or is not the record of a run`);
  return record;
}

export const kindOf = ({ simulation, follows }: RunRecord): RunView["kind"] =>
  simulation ? "simulation" : follows ? "follow" : "analyze";

/** For surfaces whose tables are too old to give the domain. Undefined unless the deck gives it in plain numbers. */
export function domainOf({ deck = {}, simulation }: RunRecord): Domain | undefined {
  const corner = (key: string): number[] | undefined => deck[`geometry.prob_${key}`]?.slice(0, 3).map(Number);
  const lo = corner("lo") ?? [0, 0, 0];
  const hi = corner("hi") ?? corner("extent")?.map((length, axis) => lo[axis] + length);
  return simulation && hi && [0, 1, 2].every((axis) => lo[axis] < hi[axis]) ? { lo, hi } : undefined;
}
