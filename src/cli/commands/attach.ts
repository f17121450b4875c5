/** `boxcar attach`. */
import type { Command } from "commander";
import { RpcServer } from "../../comm/service.ts";
import { isFirstProcess } from "../first-process.ts";
import { duration, example, folder, ranksFlag } from "../flags.ts";
import { announceSignal, exitStopped, overridesIn } from "../folder-job.ts";
import { Progress } from "../progress.ts";
import { start } from "../start.ts";

interface Flags {
  readonly deck?: string;
  readonly ranks?: number;
  readonly wait?: number;
  readonly verbose?: boolean;
}

const DEFAULT_WAIT_SECONDS = 600;

async function attach(outDir: string, words: readonly string[], flags: Flags): Promise<void> {
  const { deck, ranks, wait = DEFAULT_WAIT_SECONDS, verbose = false } = flags;
  const request = { outDir, deck, overrides: overridesIn(words), partition: { ranks } };
  const progress = new Progress(outDir, verbose);
  const { EVENTS } = await import("../../run/service.ts");
  const { loadAttachClient } = await import("../../attach/service.ts");
  const host = new (await loadAttachClient()).AttachClient({
    outDir,
    waitSeconds: wait,
    server: new RpcServer().provide(EVENTS, { report: (event) => progress.show(event) }),
    say: (text) => progress.show({ type: "message", text }),
    show: (entry) => progress.show({ type: "task", entry }),
  });
  const onSignal = (signal: string): void => {
    announceSignal(progress, "finishing the task in hand, then leaving")(signal);
    host.leave();
  };
  try {
    await start("attachTo", request, { host, onSignal });
  } catch (error) {
    const failure = host.explain(error);
    if (failure) throw failure;
  } finally {
    progress.finish();
  }
  if (host.isUnfinished && isFirstProcess()) exitStopped();
}

export function addAttachCommand(boxcar: Command): void {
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
}
