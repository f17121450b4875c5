import type { Command } from "commander";
import { example, fieldList, ranksFlag, wholeFrom } from "../flags.ts";
import { type Flags, splitFlags, taskCommand, withPeriodicity } from "../input-command.ts";
import { query } from "../start.ts";

export function addMomentCommands(boxcar: Command): void {
  const sample = "plt00325 --field x_velocity,y_velocity --order 8";
  const moments = taskCommand(boxcar, "moments", "give a field's raw, central and standardized moments", sample)
    .option("--order <n>", "the highest power (default: 4)", wholeFrom(1))
    .option("--weight <name>", "a field that weights the cells, beside their volume");
  const field = moments.options.find(({ long }) => long === "--field");
  if (field) field.argParser(fieldList).description = "one or more fields, parted by commas";

  withPeriodicity(boxcar.command("msd"), "tracks")
    .description("give the particles' mean squared displacement through some plotfiles, as an ECSV table")
    .argument("<input...>", "plotfiles in order, or folders of them")
    .addOption(ranksFlag())
    .option("--json", "print one JSON object")
    .option("--species <name>", "the particles to follow (default: DM, or the only ones)")
    .option("--velocity <u,v,w>", "their columns of velocity, which choose the periodic image", fieldList)
    .addHelpText("after", example("boxcar msd plt00000 plt00010 plt00020"))
    .action(async (paths: string[], flags: Flags) => {
      const { inputOptions, ranks, json = false, ...options } = splitFlags(flags);
      process.stdout.write((await query("followParticles", ranks, { paths, inputOptions, options, json })) ?? "");
    });
}
