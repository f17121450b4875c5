/** The commands that look at one plotfile or array, and print what they find. */
import type { Command } from "commander";
import { query } from "./start.ts";
import { addExtractCommands } from "./tasks/extracts.ts";
import { addFragmentsCommand } from "./tasks/fragments.ts";
import { addGimletCommands } from "./tasks/gimlet.ts";
import { addHalosCommand } from "./tasks/halos.ts";
import { type Flags, inputCommand, splitFlags } from "./tasks/input-command.ts";
import { addMomentCommands } from "./tasks/moments.ts";
import { addSpectrumCommand } from "./tasks/spectrum.ts";
import { addTreeCommands } from "./tasks/tree.ts";

export function addInputCommands(boxcar: Command): void {
  addHalosCommand(boxcar);
  addTreeCommands(boxcar);
  addSpectrumCommand(boxcar);
  addGimletCommands(boxcar);
  addExtractCommands(boxcar);
  addFragmentsCommand(boxcar);
  addMomentCommands(boxcar);
  inputCommand(boxcar, "info", "describe the levels, fields and particles", "plt00325 --stats")
    .option("--stats", "add each field's least and greatest value and its integral")
    .action(async (input: string, flags: Flags) => {
      const { inputOptions, ranks, json = false, stats = false } = splitFlags(flags);
      process.stdout.write((await query("describe", ranks, { input, inputOptions, stats, json })) ?? "");
    });
}
