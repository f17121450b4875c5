/** What the commands that look at one plotfile or array have in common. */
import type { Command } from "commander";
import { cellSizeFlag, example, folder, ranksFlag } from "../flags.ts";
import { query } from "../start.ts";

export interface Flags {
  readonly ranks?: number;
  readonly cellSize?: number;
  readonly json?: boolean;
  readonly out?: string;
  readonly stats?: boolean;
}

export function inputCommand(boxcar: Command, name: string, description: string, sample: string): Command {
  return boxcar
    .command(name)
    .description(description)
    .argument("<input>", "a plotfile, or a .npy array or file.h5:/dataset indexed [x, y, z]")
    .addOption(ranksFlag())
    .addOption(cellSizeFlag())
    .option("--json", "print one JSON object")
    .addHelpText("after", example(`boxcar ${name} ${sample}`));
}

/** A command for a built-in task. Its other flags are the task's options, and are checked against the same schema. */
export function taskCommand(boxcar: Command, type: string, description: string, sample: string): Command {
  return inputCommand(boxcar, type, `${description}, as an ECSV table`, sample)
    .option("--out <dir>", "also write the table and its picture into this folder", folder)
    .option("--field <name>", "a field, or a sum such as density+particle_mass_density")
    .action(async (input: string, { ranks, cellSize, json = false, out, ...options }: Flags) => {
      process.stdout.write((await query("runTask", ranks, { type, input, cellSize, options, json, out })) ?? "");
    });
}
