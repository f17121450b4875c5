import { existsSync } from "node:fs";
import { z } from "zod";
import type { Amr, Simulation, Snapshot } from "../../amr/index.ts";
import { messageOf } from "../../errors.ts";
import { type Deck, onLayouts, writePlotfile } from "../../io/index.ts";
import { withGasFields } from "../../physics/index.ts";
import { isPeriodicallyDue, numbered, prefixIn, seriesKeys } from "./numbered.ts";

export const plotKeys = z.object({
  plot_files_output: z
    .boolean()
    .default(true)
    .describe("Whether to write plotfiles at all; the last step then gets one"),
  plot_file: z.string().default("plt").describe("Their prefix, in the run's folder"),
  plot_int: z.int().default(-1).describe("If positive, steps between them, from step 0"),
  plot_per: z.number().default(-1).describe("If positive, time between them"),
  plot_nfiles: z.int().default(64).describe("The most data files per level"),
  ...seriesKeys,
  plot_vars: z.array(z.string()).default(["ALL"]).describe("State fields to write, or ALL or NONE"),
  derive_plot_vars: z
    .array(z.string())
    .optional()
    .describe(
      "Other fields to write, or ALL or NONE; by default those that tasks need, so that `analyze` can repeat them",
    ),
});

export interface PlotfileWriterOptions {
  readonly deck: Deck;
  readonly amr: Amr;
  readonly outDir: string;
  readonly simulation: Simulation;
  /** The fields of the deck's tasks, which the plotfiles must hold for those to run offline too. */
  readonly analysed: readonly string[];
  readonly requireLock?: () => void;
}

/** Writes a simulation's plotfiles when the deck asks for them. */
export class PlotfileWriter {
  readonly #requireLock: (() => void) | undefined;
  readonly #keys: z.output<typeof plotKeys>;
  readonly #amr: Amr;
  readonly #prefix: string;
  readonly #times: readonly number[];
  readonly #fields: readonly string[];
  readonly #parameters: Record<string, string[]>;
  /** The step of the latest plotfile. */
  #written: number | undefined;

  constructor({ deck, amr, outDir, simulation, analysed, requireLock }: PlotfileWriterOptions) {
    this.#requireLock = requireLock;
    this.#keys = deck.read("amr", plotKeys);
    this.#amr = amr;
    this.#prefix = prefixIn(outDir, this.#keys.plot_file);
    this.#times = simulation.plotTimes ?? [];
    this.#parameters = deck.entries();
    const snapshot = withGasFields(amr.snapshot());
    const state = amr.stateFields;
    const { matterField } = snapshot.attributes;
    const wanted = snapshot.resolve({ fields: matterField ? [...analysed, matterField] : analysed }).fields;
    const computed = wanted.map(({ name }) => name).filter((name) => !state.includes(name));
    const chosen = (key: "plot_vars" | "derive_plot_vars", all: readonly string[]): readonly string[] => {
      const named =
        this.#keys[key]?.flatMap((name) => (name === "ALL" ? all : name === "NONE" ? [] : [name])) ?? computed;
      const absent = named.filter(
        (name) => simulation.absentFields?.includes(name) && !snapshot.fieldNames.includes(name),
      );
      if (absent.length > 0) deck.warn(`amr.${key}`, `this run has no ${absent.join(", ")} to write`);
      const fields = named.filter((name) => !absent.includes(name));
      try {
        snapshot.resolve({ fields });
      } catch (error) {
        throw deck.error(`amr.${key}`, messageOf(error));
      }
      return fields;
    };
    const others = snapshot.fieldNames.filter((name) => !state.includes(name));
    this.#fields = [...new Set([...chosen("plot_vars", state), ...chosen("derive_plot_vars", others)])];
    if (this.#keys.plot_files_output && this.#fields.length === 0) {
      throw deck.error("amr.plot_vars", "a plotfile needs a field; name one, or set amr.plot_files_output = 0");
    }
  }

  /** The prefixes of what it will write. */
  get series(): string[] {
    return this.#keys.plot_files_output ? [this.#prefix] : [];
  }

  /** Collective. On a restart, the plotfile of the first step is usually there already. */
  skipIfWritten(): void {
    if (this.#amr.comm.fromRoot(() => existsSync(this.#path))) this.#written = this.#amr.step;
  }

  /** Collective. Gives the path, if a plotfile was due. One is due at the run's last step. */
  offer(snapshot: Snapshot, isLast: boolean): string | undefined {
    const { plot_files_output, plot_nfiles, plot_int, plot_per } = this.#keys;
    const isDue = isLast || this.#times.includes(snapshot.time) || isPeriodicallyDue(this.#amr, plot_int, plot_per);
    if (!plot_files_output || snapshot.step === this.#written || !isDue) return undefined;
    this.#written = snapshot.step;
    const path = this.#path;
    writePlotfile(withGasFields(onLayouts(snapshot, this.#amr.cutLayouts)), path, {
      fields: [...this.#fields],
      particles: snapshot.species.map(({ name }) => name),
      files: plot_nfiles > 0 ? plot_nfiles : snapshot.comm.size,
      parameters: this.#parameters,
      beforeCommit: this.#requireLock,
    });
    return path;
  }

  get #path(): string {
    return numbered(this.#prefix, this.#amr.step, this.#keys.file_name_digits);
  }
}
