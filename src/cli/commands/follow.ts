/** `boxcar follow`. */
import { resolve } from "node:path";
import type { Command } from "commander";
import { InputError } from "../../errors.ts";
import { duration, example, folder, ranksFlag } from "../flags.ts";
import { announceSignal, exitStopped, outFlag, overridesIn, withServiceThread } from "../folder-job.ts";
import { type PeriodicityFlags, periodicityKeys, withPeriodicity } from "../input-command.ts";
import { start } from "../start.ts";

interface Flags extends PeriodicityFlags {
  readonly deck?: string;
  readonly ranks?: number;
  readonly wait?: number;
  readonly settle?: number;
  readonly out: string;
  readonly verbose?: boolean;
}

const DEFAULT_SETTLE_SECONDS = 2;

async function follow(watched: string, words: readonly string[], flags: Flags): Promise<void> {
  const { deck, ranks, out, wait = Infinity, settle = DEFAULT_SETTLE_SECONDS } = flags;
  const { holdsSimulation } = await import("../../io/service.ts");
  if (holdsSimulation(out) || resolve(out) === resolve(watched))
    throw new InputError(`${out} is a simulation's folder; choose another for the products with --out`);
  const request = {
    folder: watched,
    outDir: out,
    deck,
    overrides: [...overridesIn(words), ...periodicityKeys(flags)],
    partition: { ranks },
    wait,
    settle,
  };
  const outcome = await withServiceThread(flags, (host, progress) =>
    start("followFolder", request, { host, onSignal: announceSignal(progress, "finishing the plotfile in hand") }),
  );
  if (outcome?.problems) process.exitCode = 1;
  if (outcome?.isStopped) exitStopped();
}

export function addFollowCommand(boxcar: Command): void {
  withPeriodicity(boxcar.command("follow"))
    .description("run a deck's tasks on each plotfile that another program writes, once it is whole, and once only")
    .argument("<dir>", "the folder that the plotfiles appear in", folder)
    .argument("[key=value...]", "overrides of the deck's keys")
    .option("--deck <file>", "the inputs file that names the tasks; with none named, halos, spectrum and pdf run")
    .addOption(ranksFlag())
    .addOption(outFlag("boxcar-analysis"))
    .option(
      "--settle <time>",
      `how long a plotfile must stay unchanged (default: ${DEFAULT_SETTLE_SECONDS}s)`,
      duration,
    )
    .option("--wait <time>", "end once no plotfile has come for this long (default: never)", duration)
    .addHelpText("after", example("boxcar follow nyx-run analysis.tasks=halos spectrum --wait 2h --out found"))
    .action((watched: string, words: string[], _flags, command: Command) =>
      follow(watched, words, command.optsWithGlobals()),
    );
}
