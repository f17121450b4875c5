/** `boxcar run` and `boxcar exec`. */
import type { Command } from "commander";
import { InputError } from "../../errors.ts";
import type { RunRequest } from "../../run/index.ts";
import type { PartitionRequest } from "../../scheduler/index.ts";
import { duration, example, ranksFlag, wholeFrom } from "../flags.ts";
import { announceSignal, exitStopped, outFlag, splitWords, withServiceThread } from "../folder-job.ts";
import { printable } from "../printable.ts";
import { start } from "../start.ts";

export interface RunFlags extends PartitionRequest {
  readonly out: string;
  readonly verbose?: boolean;
  readonly restart?: boolean;
  readonly walltime?: number;
  readonly grace?: number;
  readonly dryRun?: boolean;
  readonly trace?: boolean;
  readonly replay?: string;
}

const DEFAULT_GRACE_SECONDS = 30;

export const limitsOf = ({ walltime, grace = DEFAULT_GRACE_SECONDS }: RunFlags): RunRequest["limits"] => ({
  deadline: walltime === undefined ? undefined : performance.timeOrigin + 1000 * walltime,
  grace,
});

async function simulate(module: string | undefined, words: readonly string[], command: Command): Promise<void> {
  const flags = command.optsWithGlobals<RunFlags>();
  const { paths, overrides } = splitWords(words);
  if (paths.length > 1) throw new InputError(`"${paths[1]}" is neither a flag nor key=value; a run takes one deck`);
  const { ranks, compute, sidecars, restart = false } = flags;
  const request = {
    module,
    deck: paths.at(0),
    overrides,
    partition: { ranks, compute, sidecars },
    outDir: flags.out,
    restart,
    limits: limitsOf(flags),
    trace: flags.trace ?? false,
    replay: flags.replay,
  };
  if (flags.dryRun) {
    const report = await start("plan", { ...request, planned: request.partition, partition: {} });
    for (const warning of report?.warnings ?? []) process.stderr.write(printable(`warning: ${warning}\n`));
    process.stdout.write(printable(report?.text ?? ""));
    return;
  }
  const outcome = await withServiceThread(flags, (host, progress) =>
    start("run", request, { host, onSignal: announceSignal(progress, "finishing the step, to write a checkpoint") }),
  );
  if (outcome?.earlierFailures) process.exitCode = 1;
  if (outcome?.isUnfinished) exitStopped("The run is not finished. Give the same command with --restart to go on.");
}

function withRunFlags(command: Command): Command {
  command
    .addOption(ranksFlag())
    .option("--compute <N>", "ranks for the simulation, with the sidecars on top", wholeFrom(1))
    .option(
      "--sidecars <M>",
      "ranks that only analyse, or auto to move ranks as the run goes; with none, tasks run in situ",
      (text) => (text === "auto" ? text : wholeFrom(0)(text)),
    )
    .addOption(outFlag("boxcar-out"))
    .option("--dry-run", "print the partition, the boxes, the memory and the tasks' schedule, and do nothing")
    .option("--check", "slowly look for mistakes: fill unwritten cells with NaN, and run kernels as plain code too")
    .on("option:check", () => Object.assign(process.env, { BOXCAR_CHECK: "1" }))
    .option("--restart", "go on from the newest sound checkpoint in the run's folder");
  return withStepFlags(command);
}

/** Those of any command whose run has steps. */
export function withStepFlags(command: Command): Command {
  return command
    .option("--trace", "write a timeline of all ranks to trace.json, for Perfetto")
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
    .argument("[deck]", "an inputs file")
    .argument("[key=value...]", "overrides of its keys")
    .addHelpText("after", example("boxcar exec heat.ts heat.inputs --compute 2 --sidecars 1"))
    .action((module: string, _deck, _words, _flags, command: Command) =>
      simulate(module, command.args.slice(1), command),
    );
}
