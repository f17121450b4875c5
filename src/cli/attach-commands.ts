/** The commands that analyse a simulation that is another job: `attach` and `follow`. */
import { resolve } from "node:path";
import type { Command } from "commander";
import { detectLauncher } from "../comm/service.ts";
import { InputError } from "../errors.ts";
import { duration, example, folder, ranksFlag } from "./flags.ts";
import { Progress } from "./progress.ts";
import { outFlag, STOPPED, splitWords, watch } from "./run-commands.ts";
import { start } from "./start.ts";
import { type PeriodicityFlags, periodicityKeys, withPeriodicity } from "./tasks/input-command.ts";

interface Flags {
  readonly deck?: string;
  readonly ranks?: number;
  readonly wait?: number;
  readonly settle?: number;
  readonly out: string;
  readonly verbose?: boolean;
}

const DEFAULT_WAIT_SECONDS = 600;
const DEFAULT_SETTLE_SECONDS = 2;

function overridesIn(words: readonly string[]): string[] {
  const { paths, overrides } = splitWords(words);
  if (paths.length === 0) return overrides;
  throw new InputError(`"${paths[0]}" is neither a flag nor key=value; name one folder, and any deck with --deck`);
}

const isFirstProcess = (): boolean => !detectLauncher()?.rank;

function sayStopped(): void {
  process.stderr.write("There is more to do. Give the same command to go on.\n");
  process.exitCode = STOPPED;
}

async function attach(outDir: string, words: readonly string[], flags: Flags): Promise<void> {
  const { deck, ranks, wait = DEFAULT_WAIT_SECONDS, verbose = false } = flags;
  const request = { outDir, deck, overrides: overridesIn(words), partition: { ranks } };
  const progress = new Progress(outDir, verbose);
  const { loadVisitor } = await import("../run/service.ts");
  const visitor = new (await loadVisitor())(outDir, wait, (event) => progress.show(event));
  const onSignal = (signal: string): void => {
    if (isFirstProcess())
      progress.show({ type: "message", text: `${signal}: finishing the task in hand, then leaving` });
    visitor.leave();
  };
  try {
    await start("attachTo", request, { attendant: visitor, onEvent: (event) => progress.show(event), onSignal });
  } catch (error) {
    const failure = visitor.explain(error);
    if (failure) throw failure;
  } finally {
    progress.finish();
  }
  if (progress.failures > 0) process.exitCode = 1;
  if (visitor.isUnfinished && isFirstProcess()) sayStopped();
}

async function follow(watched: string, words: readonly string[], flags: Flags & PeriodicityFlags): Promise<void> {
  const { deck, ranks, out, wait = Infinity, settle = DEFAULT_SETTLE_SECONDS } = flags;
  const { holdsSimulation } = await import("../run/service.ts");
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
  let isStopped = false;
  await watch(flags, async (listeners) => {
    const onSignal = (signal: string): void => {
      if (isFirstProcess()) listeners.onEvent({ type: "message", text: `${signal}: finishing the plotfile in hand` });
    };
    const outcome = await start("followFolder", request, { ...listeners, onSignal });
    isStopped = outcome?.isStopped ?? false;
    if (outcome?.problems) process.exitCode = 1;
  });
  if (isStopped) sayStopped();
}

export function addAttachCommands(boxcar: Command): void {
  boxcar
    .command("attach")
    .description(
      "analyse a live run as a job of its own: the run's tasks whose place is attach, and any that you bring",
    )
    .argument("<run-dir>", "the run's folder, which need not be there yet", folder)
    .argument("[key=value...]", "overrides of the deck's keys")
    .option("--deck <file>", "the inputs file that names this job's tasks; by default the run's own")
    .addOption(ranksFlag())
    .option(
      "--wait <time>",
      `how long to wait for the run to listen (default: ${DEFAULT_WAIT_SECONDS / 60}m)`,
      duration,
    )
    .addHelpText(
      "after",
      example(
        "boxcar run inputs analysis.place=attach --out run",
        "boxcar attach run --ranks 2",
        "boxcar attach run analysis.tasks=pdf analysis.pdf.every=10",
      ),
    )
    .action((outDir: string, words: string[], _flags, command: Command) =>
      attach(outDir, words, command.optsWithGlobals()),
    );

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
