/** The commands that fill a run's folder: `run`, `exec` and `analyze`. */
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { detectLauncher } from "../comm/service.ts";
import { InputError } from "../errors.ts";
import type { PartitionRequest, RunEvent, Station } from "../run/service.ts";
import { cellSizeFlag, duration, example, folder, ranksFlag, wholeFrom } from "./flags.ts";
import { printable } from "./printable.ts";
import { Progress } from "./progress.ts";
import { start } from "./start.ts";
import { type PeriodicityFlags, periodicityKeys, withPeriodicity } from "./tasks/input-command.ts";

interface Flags extends PartitionRequest {
  readonly out: string;
  readonly verbose?: boolean;
  readonly deck?: string;
  readonly cellSize?: number;
  readonly restart?: boolean;
  readonly walltime?: number;
  readonly grace?: number;
  readonly dryRun?: boolean;
  readonly trace?: boolean;
  readonly replay?: string;
}

/** EX_TEMPFAIL: stopped cleanly before the end, to be restarted. */
export const STOPPED = 75;
const DEFAULT_GRACE_SECONDS = 30;

export const outFlag = (fallback: string): Option =>
  new Option("--out <dir>", "the run's folder; earlier output in it is kept").default(fallback).argParser(folder);

/** Paths come first. The overrides start at the first word with an `=`, unless that names a file. */
export function splitWords(words: readonly string[]): { paths: string[]; overrides: string[] } {
  const first = words.findIndex((word, n) => (word.includes("=") || words[n + 1] === "=") && !existsSync(word));
  return first < 0
    ? { paths: [...words], overrides: [] }
    : { paths: words.slice(0, first), overrides: words.slice(first) };
}

export async function watch(
  { out, verbose = false }: Pick<Flags, "out" | "verbose">,
  work: (listeners: { attendant: Station; onEvent: (event: RunEvent) => void }) => Promise<unknown>,
): Promise<void> {
  const progress = new Progress(out, verbose);
  const station = new (await import("../run/service.ts")).Station(out, (event) => progress.show(event));
  try {
    await work({ attendant: station, onEvent: (event) => station.note(event) });
  } catch (error) {
    throw station.lostLock ?? error;
  } finally {
    progress.finish();
  }
  if (progress.failures > 0) process.exitCode = 1;
}

async function simulate(module: string | undefined, words: readonly string[], command: Command): Promise<void> {
  const flags = command.optsWithGlobals<Flags>();
  const { paths, overrides } = splitWords(words);
  if (paths.length > 1) throw new InputError(`"${paths[1]}" is neither a flag nor key=value; a run takes one deck`);
  const { ranks, compute, sidecars, restart = false, walltime, grace = DEFAULT_GRACE_SECONDS } = flags;
  const limits = { deadline: walltime === undefined ? undefined : performance.timeOrigin + 1000 * walltime, grace };
  const request = {
    module,
    deck: paths.at(0),
    overrides,
    partition: { ranks, compute, sidecars },
    outDir: flags.out,
    restart,
    limits,
    trace: flags.trace ?? false,
    replay: flags.replay,
  };
  if (flags.dryRun) {
    const report = await start("plan", { ...request, planned: request.partition, partition: {} });
    for (const warning of report?.warnings ?? []) process.stderr.write(printable(`warning: ${warning}\n`));
    process.stdout.write(printable(report?.text ?? ""));
    return;
  }
  let isUnfinished = false;
  await watch(flags, async (listeners) => {
    const onSignal = (signal: string): void => {
      if (!detectLauncher()?.rank)
        listeners.onEvent({ type: "message", text: `${signal}: finishing the step, to write a checkpoint` });
    };
    const outcome = await start("run", request, { ...listeners, onSignal });
    isUnfinished = outcome?.isUnfinished ?? false;
    if (outcome?.earlierFailures) process.exitCode = 1;
  });
  if (!isUnfinished) return;
  process.stderr.write("The run is not finished. Give the same command with --restart to go on.\n");
  process.exitCode = STOPPED;
}

function withRunFlags(command: Command): Command {
  return command
    .addOption(ranksFlag())
    .option("--compute <N>", "ranks for the simulation, with the sidecars on top", wholeFrom(1))
    .option(
      "--sidecars <M>",
      "ranks that only analyse, or auto to move ranks as the run goes; with none, tasks run in situ",
      (text) => (text === "auto" ? text : wholeFrom(0)(text)),
    )
    .addOption(outFlag("boxcar-out"))
    .option("--dry-run", "print the partition, the boxes, the memory and the tasks' schedule, and do nothing")
    .option("--trace", "write a timeline of all ranks to trace.json, for Perfetto")
    .option("--restart", "go on from the newest sound checkpoint in the run's folder")
    .option("--replay <log>", "steer the run as another was steered: give its folder, or its steering.jsonl")
    .option("--walltime <time>", "checkpoint and stop in time to exit within this, such as 30m", duration)
    .option(
      "--grace <time>",
      `how long the sidecars may go on after a stop (default: ${DEFAULT_GRACE_SECONDS}s)`,
      duration,
    );
}

export function addRunCommands(boxcar: Command): void {
  withRunFlags(boxcar.command("run"))
    .description("run nyx-lite, the cosmology code, on an AMReX inputs file")
    .argument("<deck>", "the inputs file")
    .argument("[key=value...]", "overrides of its keys")
    .addHelpText(
      "after",
      example("boxcar run inputs nyx.final_z=3 analysis.tasks=halos analysis.every=50 --ranks 4 --sidecars 1"),
    )
    .action((deck: string, words: string[], _flags, command: Command) =>
      simulate(undefined, [deck, ...words], command),
    );

  withRunFlags(boxcar.command("exec"))
    .description("run a simulation of your own")
    .argument("<module>", "a .ts or .js file whose default export comes from defineSimulation")
    .argument("[deck] [key=value...]", "an inputs file, and overrides of its keys")
    .addHelpText("after", example("boxcar exec heat.ts heat.inputs --compute 2 --sidecars 1"))
    .action((module: string, words: string[], _flags, command: Command) => simulate(module, words, command));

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
    .action(async (words: string[], _flags, command: Command) => {
      const { holdsSimulation } = await import("../run/service.ts");
      const flags = command.optsWithGlobals<Flags & PeriodicityFlags>();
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
      if (paths.length === 1 && holdsSimulation(out) && isInPlace && !namesTasks)
        return watch({ ...flags, out }, async (listeners) => {
          const outcome = await start("analyzeRun", { ...request, outDir: out }, listeners);
          if (outcome?.isWorkLeft) process.exitCode = 1;
        });
      return watch(flags, (listeners) => start("analyzeInputs", request, listeners));
    });
}
