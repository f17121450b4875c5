import { join } from "node:path";
import type { Command } from "commander";
import { detectLauncher } from "../../comm/service.ts";
import { InputError, messageOf } from "../../errors.ts";
import { example, wholeFrom } from "../flags.ts";
import { printable } from "../printable.ts";

/** Every partition is weighed, so a mistyped count would take long. */
const MOST_RANKS = 1 << 18;

interface Flags {
  readonly ranks?: number;
  readonly json?: boolean;
  readonly plot?: string;
}

export function addAdviseCommand(boxcar: Command): void {
  boxcar
    .command("advise")
    .description("say where a run's time went, and which partition would serve it best")
    .argument("<run...>", "a run's folder; those of the same deck on other partitions improve the fit")
    .option("--ranks <P>", "the ranks to advise for (default: as many as the run had)", wholeFrom(1))
    .option("--plot <file>", "where to draw the times against the sidecars (default: advice.svg in the run's folder)")
    .option("--json", "print one JSON object")
    .addHelpText("after", example("boxcar advise boxcar-out --ranks 64"))
    .action(async (folders: string[], { ranks, json, plot }: Flags) => {
      if (detectLauncher()?.rank) return;
      if (ranks !== undefined && ranks > MOST_RANKS) throw new InputError(`--ranks is limited to ${MOST_RANKS}`);
      const { advise, drawAdvice, formatAdvice } = await import("../../run/index.ts");
      const { replaceFile } = await import("../../io/service.ts");
      const advice = advise(folders, ranks);
      process.stdout.write(json ? `${JSON.stringify(advice)}\n` : printable(formatAdvice(advice)));
      const path = plot ?? join(folders[0], "advice.svg");
      try {
        replaceFile(path, drawAdvice(advice));
        process.stderr.write(printable(`The picture is ${path}\n`));
      } catch (error) {
        // Somebody else's run can still be advised on.
        if (plot !== undefined) throw error;
        process.stderr.write(printable(`warning: ${messageOf(error)}; name another place with --plot\n`));
      }
    });
}
