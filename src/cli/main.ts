/** The command line: its grammar, and its exit status. Each command imports what it needs only when it runs. */
import { closeSync, fstatSync, openSync, readFileSync } from "node:fs";
import { devNull } from "node:os";
import { isatty } from "node:tty";
import { Command, CommanderError } from "commander";
import { InputError, messageOf } from "../errors.ts";
import { withTrace } from "../stack-traces.ts";
import { addAdviseCommand } from "./commands/advise.ts";
import { addAnalyzeCommand } from "./commands/analyze.ts";
import { addAttachCommand } from "./commands/attach.ts";
import { addCallCommand } from "./commands/call.ts";
import { addConfigCommand } from "./commands/config.ts";
import { addDiffCommand } from "./commands/diff.ts";
import { addDoctorCommand } from "./commands/doctor.ts";
import { addExtractCommands } from "./commands/extracts.ts";
import { addFollowCommand } from "./commands/follow.ts";
import { addFragmentsCommand } from "./commands/fragments.ts";
import { addGimletCommands } from "./commands/gimlet.ts";
import { addHalosCommand } from "./commands/halos.ts";
import { addInfoCommand } from "./commands/info.ts";
import { addInitCommand } from "./commands/init.ts";
import { addMomentCommands } from "./commands/moments.ts";
import { addRunCommands } from "./commands/run.ts";
import { addServeCommand } from "./commands/serve.ts";
import { addSpectrumCommand } from "./commands/spectrum.ts";
import { addSteerCommand } from "./commands/steer.ts";
import { addPlotCommand } from "./commands/suite/plot.ts";
import { addSuiteCommand } from "./commands/suite/suite.ts";
import { addTreeCommands } from "./commands/tree.ts";
import { addViewCommand } from "./commands/view.ts";
import { isFirstProcess } from "./first-process.ts";
import { example, refuseRepeatedFlags, wholeFrom } from "./flags.ts";
import { printable } from "./printable.ts";

export function program(): Command {
  const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));
  const boxcar = new Command("boxcar")
    .description("Block-structured simulations, analysed in situ, on sidecar ranks or offline, with the same bytes.")
    .version(version)
    .option("--verbose", "show stack traces, and a profile at the end of a run")
    .option("--inspect-rank <R>", "have this rank wait for a debugger, and pause before your code", wholeFrom(0))
    .on("option:inspect-rank", (rank: string) => Object.assign(process.env, { BOXCAR_INSPECT_RANK: rank }))
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => undefined })
    .addHelpText("after", example("boxcar init", "boxcar run inputs --sidecars 1", "boxcar halos --help"))
    .exitOverride();
  addInitCommand(boxcar);
  addRunCommands(boxcar);
  addSuiteCommand(boxcar);
  addServeCommand(boxcar);
  addConfigCommand(boxcar);
  addCallCommand(boxcar);
  addAnalyzeCommand(boxcar);
  addAttachCommand(boxcar);
  addFollowCommand(boxcar);
  addViewCommand(boxcar);
  addSteerCommand(boxcar);
  addAdviseCommand(boxcar);
  addHalosCommand(boxcar);
  addTreeCommands(boxcar);
  addSpectrumCommand(boxcar);
  addGimletCommands(boxcar);
  addExtractCommands(boxcar);
  addFragmentsCommand(boxcar);
  addMomentCommands(boxcar);
  addPlotCommand(boxcar);
  addInfoCommand(boxcar);
  addDiffCommand(boxcar);
  addDoctorCommand(boxcar);
  refuseRepeatedFlags(boxcar);
  return boxcar;
}

/** Commander puts a prefix before its messages, and a suggestion on a line of its own. */
const messageFor = (error: unknown): string =>
  error instanceof CommanderError ? error.message.replace(/^error: /, "").replace("\n", " ") : messageOf(error);

/** These put their results in a folder, so that all they print is a log. */
const FILL_A_FOLDER = ["run", "exec", "suite", "serve", "analyze", "attach", "follow"];

/** A log that cannot be written, on a full disk or to a closed pipe or terminal, must not end the work. */
function tolerateLostLogs(boxcar: Command): void {
  let printsResult = true;
  boxcar.hook("preAction", (_, command) => {
    printsResult = !FILL_A_FOLDER.includes(command.name()) || command.opts().dryRun === true;
  });
  // As it exits, Node restores the settings of a terminal that is still open, and aborts if that has hung up.
  process.once("exit", () => {
    for (const fd of [0, 1, 2].filter((each) => fstatSync(each).isCharacterDevice() && !isatty(each))) {
      closeSync(fd);
      // This takes the freed number. koffi flushes the standard streams after us, and complains of a closed one.
      openSync(devNull, "r+");
    }
  });
  process.stderr.on("error", () => undefined);
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    // A reader that has seen enough, such as `head`, is no failure.
    if (!printsResult || error.code === "EPIPE") return;
    process.stderr.write(`boxcar: cannot write to standard output: ${error.message}\n`);
    process.exitCode = 1;
  });
}

/** Sets the exit status: 0 done, 1 the run or a task failed, 2 bad usage or input, 75 stopped to be restarted. */
export async function main(args: readonly string[]): Promise<void> {
  const boxcar = program();
  tolerateLostLogs(boxcar);
  try {
    await boxcar.parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError && /help|version/.test(error.code)) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
      return;
    }
    // Every process of an MPI job has the same error. One reports it; if another failed first, it might be killed.
    if (!isFirstProcess()) return;
    const text = withTrace(messageFor(error), Object(error).stack, boxcar.opts().verbose);
    process.stderr.write(printable(`boxcar: ${text}\n`));
    process.exitCode = error instanceof InputError || error instanceof CommanderError ? 2 : 1;
  }
}
