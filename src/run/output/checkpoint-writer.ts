import { z } from "zod";
import type { Amr } from "../../amr/index.ts";
import { type Deck, onLayouts, writeCheckpoint } from "../../io/index.ts";
import { readRunRecord } from "../folder/run-folder.ts";
import type { Logs } from "./logs.ts";
import { isPeriodicallyDue, numbered, prefixIn, seriesKeys } from "./numbered.ts";

export const checkpointKeys = z.object({
  checkpoint_files_output: z
    .boolean()
    .optional()
    .describe("0 for none except on a stop; 1 for one at the end even without an interval"),
  check_file: z.string().default("chk").describe("Their prefix, in the run's folder"),
  check_int: z.int().default(-1).describe("If positive, steps between them, from step 0"),
  check_per: z.number().default(-1).describe("If positive, time between them"),
  checkpoint_nfiles: z.int().default(64).describe("The most data files per level"),
  ...seriesKeys,
});

/** Until one has been timed, a checkpoint is taken to be this slow. */
const CAUTIOUS_BYTES_PER_SECOND = 20e6;
const CAUTIOUS_START_SECONDS = 0.5;

export interface CheckpointWriterOptions {
  readonly deck: Deck;
  readonly amr: Amr;
  readonly outDir: string;
  /** A restart cuts their files back to the lengths that they had. */
  readonly logs: Logs;
  readonly requireLock?: () => void;
}

/** Writes a simulation's checkpoints, and knows how long that takes. */
export class CheckpointWriter {
  /** The path of each, before its step number. */
  readonly prefix: string;
  readonly #keys: z.output<typeof checkpointKeys>;
  readonly #amr: Amr;
  readonly #outDir: string;
  readonly #logs: Logs;
  readonly #requireLock: (() => void) | undefined;
  readonly #parameters: Record<string, string[]>;
  /** The step of the latest checkpoint. */
  #written: number | undefined;
  #secondsPerByte: number | undefined;

  constructor({ deck, amr, outDir, logs, requireLock }: CheckpointWriterOptions) {
    this.#logs = logs;
    this.#requireLock = requireLock;
    this.#keys = deck.read("amr", checkpointKeys);
    this.#amr = amr;
    this.#outDir = outDir;
    this.#parameters = deck.entries();
    this.prefix = prefixIn(outDir, this.#keys.check_file);
    if (this.#keys.check_file === deck.string("amr.plot_file", "plt")) {
      throw deck.error("amr.check_file", "it must differ from amr.plot_file");
    }
  }

  get isTimed(): boolean {
    return this.#secondsPerByte !== undefined;
  }

  estimate(): { seconds: number; secondsPerByte: number } {
    const secondsPerByte = this.#secondsPerByte ?? 1 / CAUTIOUS_BYTES_PER_SECOND;
    return { seconds: this.#bytes() * secondsPerByte + (this.isTimed ? 0 : CAUTIOUS_START_SECONDS), secondsPerByte };
  }

  isDue(isLast: boolean): boolean {
    const { check_int, check_per, checkpoint_files_output: enabled = check_int > 0 || check_per > 0 } = this.#keys;
    return enabled && (isLast || isPeriodicallyDue(this.#amr, check_int, check_per));
  }

  /** The run has resumed from a checkpoint of this step, in its own folder. */
  markWritten(): void {
    this.#written = this.#amr.step;
  }

  /** Collective. Gives the path, unless this step has one already. */
  write(): string | undefined {
    const { step, comm, clock } = this.#amr;
    if (step === this.#written) return undefined;
    const { checkpoint_nfiles, file_name_digits } = this.#keys;
    const start = performance.now();
    const snapshot = onLayouts(this.#amr.snapshot(), this.#amr.cutLayouts);
    const path = numbered(this.prefix, step, file_name_digits);
    const inputFiles = comm.rank === 0 ? readRunRecord(this.#outDir)?.inputFiles : undefined;
    writeCheckpoint(snapshot, { clock, logBytes: this.#logs.lengths(), inputFiles }, path, {
      beforeCommit: this.#requireLock,
      fields: this.#amr.stateFields,
      particles: snapshot.species.map(({ name }) => name),
      files: checkpoint_nfiles > 0 ? checkpoint_nfiles : comm.size,
      parameters: this.#parameters,
    });
    this.#written = step;
    this.#secondsPerByte = comm.max((performance.now() - start) / 1000) / this.#bytes();
    return path;
  }

  #bytes(): number {
    const fields = this.#amr.stateFields.length;
    const doubles = this.#amr.levels.flatMap(({ boxes, declared }) => [
      fields * boxes.numPoints,
      ...[...declared.particles.values()].map((particles) => particles.count() * particles.columns.length),
    ]);
    return 8 * doubles.reduce((sum, count) => sum + count, 1);
  }
}
