/** The command line: its grammar, and its exit status. Each command imports what it needs only when it runs. */
import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { detectLauncher } from "../comm/service.ts";
import { InputError, messageOf } from "../errors.ts";
import { inSource } from "../stack-traces.ts";
import { addAdviseCommand } from "./advise-command.ts";
import { addAttachCommands } from "./attach-commands.ts";
import { addDiffCommand } from "./diff/command.ts";
import { addDoctorCommand } from "./doctor/command.ts";
import { example, refuseRepeatedFlags } from "./flags.ts";
import { addInitCommand } from "./init.ts";
import { addInputCommands } from "./input-commands.ts";
import { printable } from "./printable.ts";
import { addRunCommands } from "./run-commands.ts";
import { addViewCommands } from "./view-commands.ts";

export function program(): Command {
  const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));
  const boxcar = new Command("boxcar")
    .description("Block-structured simulations, analysed in situ, on sidecar ranks or offline, with the same bytes.")
    .version(version)
    .option("--verbose", "show stack traces, and a profile at the end of a run")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => undefined })
    .addHelpText("after", example("boxcar init", "boxcar run inputs --sidecars 1", "boxcar halos --help"))
    .exitOverride();
  addInitCommand(boxcar);
  addRunCommands(boxcar);
  addAttachCommands(boxcar);
  addViewCommands(boxcar);
  addAdviseCommand(boxcar);
  addInputCommands(boxcar);
  addDiffCommand(boxcar);
  addDoctorCommand(boxcar);
  refuseRepeatedFlags(boxcar);
  return boxcar;
}

/** Commander puts a prefix before its messages, and a suggestion on a line of its own. */
const messageFor = (error: unknown): string =>
  error instanceof CommanderError ? error.message.replace(/^error: /, "").replace("\n", " ") : messageOf(error);

/** Sets the exit status: 0 done, 1 the run or a task failed, 2 bad usage or input, 75 stopped to be restarted. */
export async function main(args: readonly string[]): Promise<void> {
  // A reader that has seen enough, such as `head`, is no failure.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE") return;
    process.stderr.write(`boxcar: cannot write to standard output: ${error.message}\n`);
    process.exitCode = 1;
  });
  const boxcar = program();
  try {
    await boxcar.parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError && /help|version/.test(error.code)) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
      return;
    }
    // Every process of an MPI job has the same error. One reports it; if another failed first, it might be killed.
    if (detectLauncher()?.rank) return;
    const trace = boxcar.opts().verbose && error instanceof Error ? inSource(`${error.stack}\n`) : "";
    process.stderr.write(printable(`boxcar: ${messageFor(error)}\n${trace}`));
    process.exitCode = error instanceof InputError || error instanceof CommanderError ? 2 : 1;
  }
}
