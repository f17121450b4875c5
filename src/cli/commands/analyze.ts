/** `boxcar analyze`. */
import { resolve } from "node:path";
import type { Command } from "commander";
import { InputError } from "../../errors.ts";
import { cellSizeFlag, example, ranksFlag } from "../flags.ts";
import { outFlag, splitWords, withServiceThread } from "../folder-job.ts";
import { type PeriodicityFlags, periodicityKeys, withPeriodicity } from "../input-command.ts";
import { start } from "../start.ts";

interface Flags extends PeriodicityFlags {
  readonly out: string;
  readonly deck?: string;
  readonly ranks?: number;
  readonly cellSize?: number;
  readonly verbose?: boolean;
}

async function analyze(words: readonly string[], command: Command): Promise<void> {
  const { holdsSimulation } = await import("../../io/service.ts");
  const flags = command.optsWithGlobals<Flags>();
  const { paths, overrides } = splitWords(words);
  if (paths.length === 0) throw new InputError("name a plotfile or an array to analyse, before any key=value");
  const request = {
    paths,
    overrides: [...overrides, ...periodicityKeys(flags)],
    deck: flags.deck,
    cellSize: flags.cellSize,
    partition: { ranks: flags.ranks },
    outDir: flags.out,
  };
  const [out] = paths;
  const isInPlace = command.getOptionValueSource("out") === "default" || resolve(flags.out) === resolve(out);
  const namesTasks = overrides.some((word) => /^analysis\.tasks($|=)/.test(word));
  if (paths.length > 1 || !holdsSimulation(out) || !isInPlace || namesTasks)
    return withServiceThread(flags, (host) => start("analyzeInputs", request, { host }));
  const outcome = await withServiceThread({ out, verbose: flags.verbose }, (host) =>
    start("analyzeRunFolder", { ...request, outDir: out }, { host }),
  );
  if (outcome?.isWorkLeft) process.exitCode = 1;
}

export function addAnalyzeCommand(boxcar: Command): void {
  withPeriodicity(boxcar.command("analyze"))
    .description(
      "run a deck's tasks on every input, offline; or, given only a run's folder, those that it failed or left queued",
    )
    .argument("<input...>", "plotfiles, folders of them, .npy arrays or file.h5:/dataset, then any key=value overrides")
    .option("--deck <file>", "the inputs file that names the tasks; with none named, halos, spectrum and pdf run")
    .addOption(ranksFlag())
    .addOption(cellSizeFlag())
    .addOption(outFlag("boxcar-analysis"))
    .addHelpText(
      "after",
      example("boxcar analyze plt00100 plt00200 analysis.tasks=halos analysis.halos.boundary=50 --out found"),
    )
    .action((words: string[], _flags, command: Command) => analyze(words, command));
}
