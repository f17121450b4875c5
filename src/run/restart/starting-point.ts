/** Where a run starts from: step 0, its folder's newest sound checkpoint, or the one that the deck names. */
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Amr } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { type Checkpoint, NewerFormatError, openCheckpoint, type Parameters } from "../../io/index.ts";
import {
  chooseSpillFolder,
  type LedgerEntry,
  RecoveryState,
  SPILL_FOLDER,
  type SpillFolder,
} from "../../sidecar/index.ts";
import type { RunEnd } from "../folder/events.ts";
import { recordedSteps } from "../folder/records.ts";
import { type RunRecord, readRunRecord } from "../folder/run-folder.ts";
import { numberedAfter, prefixIn } from "../output/numbered.ts";
import { matchDecks, matchState } from "./deck-match.ts";
import { editsSince, type PresentRun } from "./edits.ts";
import type { InputFiles } from "./input-files.ts";

export interface StartingPoint {
  /** The last step that stays as the folder has it: -1 if none does, and infinite if the run has finished. */
  readonly step: number;
  readonly checkpoint?: Checkpoint;
  /** The lengths that the log files had at that step, if this run's records reach up to it. */
  readonly logBytes?: Readonly<Record<string, number>>;
  /** Given if the run goes on in a folder that it has used before. Its products and its ledger then stay in place. */
  readonly recovery: RecoveryState | undefined;
  readonly spill: SpillFolder;
  /** The earlier run went as far as this deck asks, and there is nothing left to compute. */
  readonly isFinished: boolean;
  /** The deck of the run that it continues, if it does. */
  readonly earlierDeck?: Parameters;
  /** For the user. */
  readonly message?: string;
}

export interface Search extends PresentRun {
  readonly amr: Amr;
  readonly files: InputFiles;
  /** The path of the run's checkpoints, before their step number. */
  readonly prefix: string;
  /** `--restart`. */
  readonly restart: boolean;
  warn(text: string): void;
}

/** Collective. It writes nothing. */
export function findStartingPoint(search: Search): StartingPoint {
  const { amr, simulation, deck, outDir, restart } = search;
  const name = deck.string("amr.restart", "");
  // Nyx's checkpoints lie in the working directory, and ours in the run's folder, so a bare name is sought in both.
  const named = (): string =>
    !existsSync(name) && existsSync(join(outDir, name)) ? join(outDir, name) : deck.file("amr.restart");
  const isInFolder = (path: string): boolean => dirname(resolve(path)) === dirname(`${search.prefix}0`);
  const resumes = restart || (name !== "" && isInFolder(named()));
  const record = resumes ? amr.comm.fromRoot(() => readRunRecord(outDir)) : undefined;
  const spill = amr.comm.fromRoot(() => chooseSpillFolder(deck, outDir, record && (record.spill ?? SPILL_FOLDER)));
  const recovery = resumes ? RecoveryState.read(amr.comm, outDir, spill) : undefined;

  const lastStep = record?.end?.finished ? record.end.step : Infinity;
  const loss = recovery?.losses(search.tasks.map((task) => task.name)).find(({ step }) => restart && step <= lastStep);
  const checkpoint =
    (restart ? newestSound(search, record, loss) : undefined) ?? (name ? openCheckpoint(amr.comm, named()) : undefined);
  const { restartKeys = [] } = simulation;
  if (checkpoint) {
    const { path, parameters, isForeign, inputFiles = {} } = checkpoint;
    // A run's own records are matched below, so only a branch into another folder gains by these keys.
    const branchKeys = Object.entries(simulation.branchKeys?.(checkpoint.snapshot.attributes, parameters) ?? {});
    const pending = branchKeys.flatMap(([key, hasActed]) => (hasActed ? [] : key));
    const acted = branchKeys.flatMap(([key, hasActed]) => (hasActed ? key : []));
    const fixedFiles = Object.entries(inputFiles).filter(([key]) => !pending.includes(key));
    const sameFiles = search.files.match(Object.fromEntries(fixedFiles), path);
    matchDecks(deck, parameters, path, [...restartKeys, ...sameFiles, ...pending], isForeign, acted);
    matchState(deck, checkpoint, amr, simulation);
  }
  if (record) {
    const source = join(outDir, "run.json");
    matchDecks(deck, record.deck, source, [...restartKeys, ...search.files.match(record.inputFiles ?? {}, source)]);
  }
  // With a checkpoint of its last step, a finished run can still do that step's tasks, so it is taken up as any other.
  const end = restart && !loss ? reachedEnd(record, amr, checkpoint) : undefined;
  const edits = record && end ? amr.comm.fromRoot(() => editsSince(record, search)) : [];
  // A run that has gone further than this deck asks is never cut back to make a change.
  const isPastEnd = end !== undefined && (end.step > amr.maxStep || end.time > amr.stopTime);
  const isFinished = end !== undefined && (edits.length === 0 || isPastEnd);
  const earlierDeck = record?.deck ?? checkpoint?.parameters;
  if (isFinished) {
    const unused = edits.length > 0 ? `; changes to ${edits.join(", ")} have no effect` : "";
    const beyond = isPastEnd ? `, at step ${end.step}, which is past this deck's end${unused}` : "";
    const message = `the run in ${outDir} has finished already${beyond}`;
    return { step: Infinity, recovery, spill, isFinished, earlierDeck, message };
  }
  const cause = end ? `the run had finished, but there are changes to ${edits.join(", ")}; ` : "";
  if (!checkpoint) {
    const message = record && `${cause}there is no checkpoint to go on from, so the run starts again from step 0`;
    return { step: -1, recovery: record && recovery, spill, isFinished, earlierDeck, message };
  }
  const { step } = checkpoint.snapshot;
  const isHere = isInFolder(checkpoint.path);
  const goesOn = isHere || (record !== undefined && isOnRecordedPath(search, record, checkpoint));
  return {
    step,
    checkpoint,
    logBytes: isHere && !checkpoint.isForeign ? checkpoint.logBytes : undefined,
    recovery: goesOn ? recovery : undefined,
    spill: goesOn ? spill : amr.comm.fromRoot(() => chooseSpillFolder(deck, outDir, undefined)),
    isFinished,
    earlierDeck,
    message: `${cause}restarting from ${checkpoint.path}, at step ${step}`,
  };
}

/** Whether the folder's run began at a checkpoint that lies outside it, or has passed through its state. */
function isOnRecordedPath({ amr, deck, outDir }: Search, record: RunRecord, { snapshot }: Checkpoint): boolean {
  if (record.deck["amr.restart"]?.[0] === deck.string("amr.restart")) return true;
  return amr.comm.fromRoot(() =>
    recordedSteps(outDir).some(({ step, time }) => step === snapshot.step && time === snapshot.time),
  );
}

/** The earlier run's end, if that is as far as this deck asks. */
function reachedEnd(
  record: RunRecord | undefined,
  { maxStep, stopTime }: Amr,
  checkpoint: Checkpoint | undefined,
): RunEnd | undefined {
  const end = record?.end;
  if (!end?.finished) return undefined;
  // Without limits, only the simulation's own loop knows its end, and it has reached it.
  if (maxStep === Infinity && stopTime === Infinity) return end;
  return (end.step >= maxStep || end.time >= stopTime) && checkpoint?.snapshot.step !== end.step ? end : undefined;
}

/** The prefix may have been changed since the earlier run, so its checkpoints are sought under both. */
function newestSound(
  search: Search,
  record: RunRecord | undefined,
  loss: LedgerEntry | undefined,
): Checkpoint | undefined {
  const { amr, prefix, outDir, warn } = search;
  const prefixes = new Set([prefix, prefixIn(outDir, record?.deck["amr.check_file"]?.[0] ?? "chk")]);
  const paths = amr.comm.fromRoot(() => [...prefixes].flatMap(numberedAfter));
  // A checkpoint is written after all that is queued, so this is needed only if spilled files have gone.
  const lastStep = loss?.step ?? Infinity;
  if (paths.some(({ step }) => step > lastStep))
    warn(
      `the snapshot of step ${lastStep} is owed to ${loss?.task} and is not on the disk, so no later checkpoint is used`,
    );
  for (const { path } of paths.filter(({ step }) => step <= lastStep).sort((a, b) => b.step - a.step)) {
    try {
      return openCheckpoint(amr.comm, path);
    } catch (error) {
      if (!(error instanceof InputError) || error instanceof NewerFormatError) throw error;
      warn(`passing over the damaged checkpoint ${path}: ${error.message}`);
    }
  }
  return undefined;
}
