/** The files that record a run: `run.json`, `steps.csv` and `ledger.jsonl`. */
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, isAbsolute, join, resolve, sep } from "node:path";
import { z } from "zod";
import { EXTERNAL_TASKS_FILE } from "../../attach/index.ts";
import { InputError, messageOf } from "../../errors.ts";
import type { InputFileRecords, Parameters } from "../../io/index.ts";
import { replaceFile } from "../../io/service.ts";
import type { Triggers } from "../../scheduler/index.ts";
import { LEDGER_FILE, readLedger, SPILL_FOLDER, type SpillFolder } from "../../sidecar/index.ts";
import { STEERING_LOG } from "../../steering/index.ts";
import { isLabel, KEPT_FOLDER, labelsIn, nextOldNumber, PRODUCTS_FOLDER } from "../../task/index.ts";
import { numberedAfter } from "../output/numbered.ts";
import { TRACE_FILE } from "../service/trace-file.ts";
import type { RunEnd } from "./events.ts";
import { amend, partitionsOf, RUN_FORMAT, readStoredRecord, STEP_COLUMNS } from "./records.ts";

/** The names that every run's folder keeps for itself. */
export const RUN_FILES = [
  "run.json",
  "steps.csv",
  LEDGER_FILE,
  PRODUCTS_FOLDER,
  SPILL_FOLDER,
  KEPT_FOLDER,
  TRACE_FILE,
  EXTERNAL_TASKS_FILE,
  STEERING_LOG,
];

export interface FolderPlan {
  /** Goes into `run.json`. */
  readonly description: object;
  /** Text files to start, by name, with their headers. */
  readonly logs?: ReadonlyMap<string, string>;
  /** The paths of numbered outputs, such as plotfiles, before their step number. */
  readonly series?: readonly string[];
  readonly hasSteps: boolean;
  /** What the job reads. It is refused if any of that would be set aside. */
  readonly inputs: readonly string[];
}

/** Among a task's other keys. Format 1 has no `fingerprint`, which is that of its definition. */
export interface RecordedTask extends Partial<Triggers> {
  readonly name: string;
  readonly fingerprint?: string;
  readonly uses?: readonly string[];
}

/** What a restart needs from `run.json`. */
export interface RunRecord {
  readonly deck: Parameters;
  /** Format 1 has neither. `code` is the fingerprint of a user's simulation. */
  readonly inputFiles?: InputFileRecords;
  readonly code?: string;
  readonly tasks?: readonly RecordedTask[];
  /** Where the run was started, and its deck's file, both in full. */
  readonly directory?: string;
  readonly deckPath?: string;
  /** The folder of spilled snapshots: from the run's folder, or in full. */
  readonly spill?: string;
  readonly end?: RunEnd;
  /** When each restart began, and from which step. */
  readonly restarts?: readonly { readonly at: string; readonly step: number }[];
}

const partition = { compute: z.int().min(1), sidecars: z.int().min(0) };
const version = z.object({
  options: z.object({}),
  fingerprint: z.string().optional(),
  steps: z.array(z.tuple([z.int(), z.int()])),
});
const PRODUCTS = z.record(z.string(), z.array(version)).optional();
const RECORD = z.object({
  simulation: z.string(),
  deck: z.record(z.string(), z.array(z.string()).min(1)),
  inputFiles: z.record(z.string(), z.object({ name: z.string(), sha256: z.string() })).optional(),
  code: z.string().optional(),
  tasks: z.array(z.object({ name: z.string() })).optional(),
  products: PRODUCTS,
  directory: z.string().optional(),
  deckPath: z.string().optional(),
  spill: z.string().optional(),
  end: z.object({ step: z.int(), time: z.number(), finished: z.boolean(), drain: z.number().optional() }).optional(),
  restarts: z.array(z.object({ at: z.string(), step: z.int() })).optional(),
  partition: z.object(partition).optional(),
  partitions: z
    .array(z.object({ step: z.int(), ...partition }))
    .min(1)
    .optional(),
});

function describe(description: object): string {
  const { version } = JSON.parse(readFileSync(new URL("../../../../package.json", import.meta.url), "utf8"));
  const header = {
    format: RUN_FORMAT,
    versions: { boxcar: version, node: process.version },
    started: new Date().toISOString(),
  };
  return `${JSON.stringify({ ...header, ...description }, null, 2)}\n`;
}

function inFolder<Result>(outDir: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw new InputError(`cannot write the run's folder ${outDir} (${messageOf(error)}); choose another with --out`);
  }
}

/** Starts a run's folder. Whatever an earlier run left there is kept as NAME.old.N, and the result then says so. */
export function beginRunFolder(
  outDir: string,
  { description, logs = new Map(), series = [], hasSteps, inputs }: FolderPlan,
): string | undefined {
  const files = new Map([
    ["run.json", describe(description)],
    [LEDGER_FILE, ""],
    ...(hasSteps ? [["steps.csv", STEP_COLUMNS] as const] : []),
    ...logs,
  ]);
  const names = new Set([...files.keys(), ...inFolder(outDir, () => earlierOutput(outDir))]);
  const paths = [...names].map((name) => resolve(outDir, name));
  for (const path of paths.filter((path) => existsSync(path))) {
    const input = inputs.find((input) => isWithin(path, input));
    if (input !== undefined)
      throw new InputError(`${input} lies in earlier output that would be set aside; choose another folder with --out`);
  }
  return inFolder(outDir, () => {
    for (const path of paths) mkdirSync(dirname(path), { recursive: true });
    for (const prefix of series) mkdirSync(dirname(`${prefix}0`), { recursive: true });
    const kept = setAsideTogether(outDir, [...paths, ...series.flatMap(numberedAfter).map(({ path }) => path)]);
    for (const [name, text] of files) replaceFile(resolve(outDir, name), text);
    return kept;
  });
}

/** Whether the way to `path` passes through `folder`, by any links. */
function isWithin(folder: string, path: string): boolean {
  const inner = join(realpathSync(folder), sep);
  const full = resolve(path);
  if (existsSync(full) && join(realpathSync(full), sep).startsWith(inner)) return true;
  return dirname(full) !== full && isWithin(folder, dirname(full));
}

/** Without a `run.json`, a folder such as `analysis` may be the user's own. It is ours if it holds anything of a step's. */
function earlierOutput(outDir: string): string[] {
  if (existsSync(join(outDir, "run.json"))) return RUN_FILES;
  const foldersIn = (path: string): string[] =>
    existsSync(path) && statSync(path).isDirectory()
      ? readdirSync(path, { withFileTypes: true }).flatMap((entry) =>
          entry.isDirectory() ? join(path, entry.name) : [],
        )
      : [];
  const holdsSteps = (name: string): boolean =>
    foldersIn(join(outDir, name)).some((folder) => isLabel(basename(folder)) || labelsIn(folder).length > 0);
  return RUN_FILES.filter((name) => ![PRODUCTS_FOLDER, KEPT_FOLDER, SPILL_FOLDER].includes(name) || holdsSteps(name));
}

/** Takes up the folder of an earlier `follow`. Its products and its ledger stay. */
export function continueFollowing(outDir: string, description: { readonly follows: string }): void {
  const path = join(outDir, "run.json");
  const record = readStoredRecord(outDir);
  requireKnownFormat(path, record);
  if (!PRODUCTS.safeParse(record.products).success) throw new InputError(`${path}: "products" is damaged; remove it`);
  const { started, products } = record;
  inFolder(outDir, () => {
    replaceFile(path, describe({ started, ...description, products }));
    mendLedger(outDir);
    moveInputs(join(outDir, LEDGER_FILE), description.follows);
  });
}

/** Has a ledger name its plotfiles by the path that their folder has now. */
function moveInputs(ledger: string, folder: string): void {
  const lines = readLedger(ledger);
  if (lines.every(({ input }) => input === undefined || dirname(input) === folder)) return;
  const moved = lines.map((line) => {
    if (line.input === undefined) return line;
    const input = join(folder, basename(line.input));
    const series = line.origin?.series?.replace(dirname(line.input), () => folder);
    return { ...line, input, origin: line.origin && { ...line.origin, series } };
  });
  replaceFile(ledger, moved.map((line) => `${JSON.stringify(line)}\n`).join(""));
}

function requireKnownFormat(path: string, { format }: { readonly format?: number }): void {
  if (typeof format === "number" && format > RUN_FORMAT)
    throw new InputError(`${path} is of format ${format}, and the newest known is ${RUN_FORMAT}; update Boxcar`);
}

/**
 * Takes up a folder again after `step`, which is -1 for a run that starts over. Products and the ledger stay, and the
 * plotfiles and checkpoints of later steps are set aside. With the `logBytes` of a checkpoint of this run, later rows
 * are cut from `steps.csv` and the logs, since it will write them again; without, those files are set aside too.
 */
export function continueRunFolder(
  outDir: string,
  { description, logs = new Map(), series = [] }: FolderPlan,
  step: number,
  logBytes: Readonly<Record<string, number>> | undefined,
): string | undefined {
  const { started, restarts = [], products, ...earlier } = readRunRecord(outDir) ? readStoredRecord(outDir) : {};
  const partitions = [
    ...partitionsOf(earlier).filter((period) => period.step <= step),
    ...partitionsOf(description).map((period) => ({ ...period, step: step + 1 })),
  ];
  const pathOf = (name: string): string => resolve(outDir, name);
  const textOf = (name: string): string => (existsSync(pathOf(name)) ? readFileSync(pathOf(name), "utf8") : "");
  return inFolder(outDir, () => {
    const later = series.flatMap(numberedAfter).filter((output) => output.step > step);
    const unrelated = [
      ...(logBytes ? [] : ["steps.csv"]),
      ...[...logs.keys()].filter((name) => logBytes?.[name] === undefined),
    ];
    const kept = setAsideTogether(outDir, [...later.map(({ path }) => path), ...unrelated.map(pathOf)]);
    const restart = { at: new Date().toISOString(), step: Math.max(step, 0), code: Object(description).code };
    replaceFile(
      pathOf("run.json"),
      describe({ ...(started && { started }), ...description, partitions, restarts: [...restarts, restart], products }),
    );
    const rows = (textOf("steps.csv").match(/^.*\n/gm) ?? []).filter((row) => Number.parseInt(row, 10) <= step);
    replaceFile(pathOf("steps.csv"), STEP_COLUMNS + rows.join(""));
    mendLedger(outDir);
    for (const [name, header] of logs) {
      const path = pathOf(name);
      mkdirSync(dirname(path), { recursive: true });
      if (!existsSync(path)) writeFileSync(path, header);
      else truncateSync(path, Math.min(statSync(path).size, logBytes?.[name] ?? Infinity));
    }
    return kept;
  });
}

/** Takes up a simulation's folder for the tasks that are left, with no step to compute. */
export function reopenRunFolder(outDir: string, spill: SpillFolder): void {
  mendLedger(outDir);
  if (spill.copiedFrom || isAbsolute(spill.path)) amend(outDir, () => ({ spill: spill.path }));
}

/** Cuts off the half line that a crash may have left. */
function mendLedger(outDir: string): void {
  const path = join(outDir, LEDGER_FILE);
  const bytes = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
  const whole = bytes.lastIndexOf("\n") + 1;
  if (whole < bytes.length) truncateSync(path, whole);
}

/** Makes the folder, so that it can be locked before anything in it is touched. */
export const makeRunFolder = (outDir: string): void =>
  void inFolder(outDir, () => mkdirSync(outDir, { recursive: true }));

/** Undefined if the folder holds no simulation's record. */
export function readRunRecord(outDir: string): RunRecord | undefined {
  const path = join(outDir, "run.json");
  // Format 1 was written in place, so a full disk could leave it empty.
  if (!statSync(path, { throwIfNoEntry: false })?.size) return undefined;
  let record: RunRecord & { format?: number; simulation?: string };
  try {
    record = Object(JSON.parse(readFileSync(path, "utf8")));
  } catch {
    throw new InputError(`${path} is not valid JSON; remove it to restart from the checkpoints alone`);
  }
  requireKnownFormat(path, record);
  if (record.simulation && record.deck) {
    const [issue] = RECORD.safeParse(record).error?.issues ?? [];
    if (!issue) return record;
    throw new InputError(
      `${path}: "${String(issue.path[0])}" is damaged; remove the file to restart from the checkpoints alone`,
    );
  }
  throw new InputError(
    `${outDir} is not the folder of a simulation, so there is nothing to restart; choose another with --out`,
  );
}

/** Renames those that exist with one suffix, so that the files of one run can be told from another's. */
function setAsideTogether(outDir: string, paths: readonly string[]): string | undefined {
  const found = paths.filter((path) => existsSync(path));
  let number = nextOldNumber(outDir);
  while (paths.some((path) => existsSync(`${path}.old.${number}`))) number++;
  for (const path of found) renameSync(path, `${path}.old.${number}`);
  return found.length > 0 ? `${outDir} holds earlier output, which is kept as *.old.${number}` : undefined;
}
