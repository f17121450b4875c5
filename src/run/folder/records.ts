import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { replaceFile, writing } from "../../io/service.ts";
import type { Partition } from "../../scheduler/index.ts";
import type { TaskVersions } from "../../sidecar/index.ts";
import { UNRECORDED_CODE } from "../../sidecar/service.ts";
import type { RunEvent, StepRecord } from "./events.ts";

export const STEP_COLUMNS = "step,time,redshift,dt,compute,analysis,transfer,wait\n";

/** These run on the service thread, so that ranks never wait for the files. */
export function recordSteps(outDir: string, records: readonly StepRecord[]): void {
  const rows = records.map(({ step, time, redshift = "", dt, seconds: { compute, analysis, transfer, wait } }) =>
    [step, time, redshift, dt, ...[compute, analysis, transfer, wait].map((value) => value.toFixed(6))].join(","),
  );
  const path = join(outDir, "steps.csv");
  writing(path, () => appendFileSync(path, `${rows.join("\n")}\n`));
}

export function recordEvent(outDir: string, event: RunEvent): void {
  if (event.type === "end") amend(outDir, () => ({ end: event.end, profile: event.seconds }));
  else if (event.type === "followed") amend(outDir, () => ({ end: { finished: event.finished } }));
  else if (event.type === "workload") amend(outDir, () => ({ workload: event.workload }));
  else if (event.type === "resize") {
    const { step, compute, sidecars } = event.entry;
    amend(outDir, (record) => ({ partitions: [...partitionsOf(record), { step: step + 1, compute, sidecars }] }));
  }
}

/** A partition, and the first step that was taken with it. */
export interface Period extends Partition {
  readonly step: number;
}

interface Partitioned {
  readonly partition?: Partition;
  readonly partitions?: readonly Period[];
}

/** `partition` is the one that the latest job began with. There are `partitions` too after a resize or a restart. */
export const partitionsOf = ({ partition, partitions }: Partitioned): readonly Period[] =>
  partitions ?? (partition ? [{ step: 0, ...partition }] : []);

/** The version of the folder's layout, and of `run.json`, `steps.csv` and the ledger. */
export const RUN_FORMAT = 2;

export interface StoredRecord extends Partitioned {
  readonly format?: number;
  readonly started?: string;
  readonly restarts?: readonly object[];
  readonly products?: TaskVersions;
  readonly deck?: object;
  readonly tasks?: readonly { readonly name: string; readonly type: string; readonly options?: object }[];
}

/** `run.json` in the present format. Format 1 has only the latest options of each task, which stand for all its steps. */
export function readStoredRecord(outDir: string): StoredRecord {
  const record: StoredRecord = Object(JSON.parse(readFileSync(join(outDir, "run.json"), "utf8")));
  if (record.format !== 1) return record;
  // A deck may spell `minCells` as `min_cells`.
  const plain = (key: string): string => key.replaceAll("_", "").toLowerCase();
  const keys = new Set(Object.keys(record.deck ?? {}).map(plain));
  const products = (record.tasks ?? []).map(({ name, type, options = {} }) => {
    const given = Object.keys(options).filter((option) => keys.has(plain(`analysis.${name}.${option}`)));
    return [name, [{ type, options, given, code: UNRECORDED_CODE, steps: [] }]];
  });
  return { ...record, format: RUN_FORMAT, products: Object.fromEntries(products) };
}

export function amend(outDir: string, change: (record: StoredRecord) => object): void {
  const record = readStoredRecord(outDir);
  replaceFile(join(outDir, "run.json"), `${JSON.stringify({ ...record, ...change(record) }, null, 2)}\n`);
}

export function recordedSteps(outDir: string): { step: number; time: number }[] {
  const path = join(outDir, "steps.csv");
  const rows = existsSync(path) ? (readFileSync(path, "utf8").match(/^\d.*\n/gm) ?? []) : [];
  return rows.flatMap((row) => {
    const [step, time] = row.split(",").map(Number);
    return Number.isFinite(step + time) ? { step, time } : [];
  });
}
