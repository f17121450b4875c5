/** `boxcar info`. */
import type { Command } from "commander";
import { type Flags, inputCommand, splitFlags } from "../input-command.ts";
import { query } from "../start.ts";

export function addInfoCommand(boxcar: Command): void {
  inputCommand(boxcar, "info", "describe the levels, fields and particles", "plt00325 --stats")
    .option("--stats", "add each field's least and greatest value and its integral")
    .action(async (input: string, flags: Flags) => {
      const { inputOptions, ranks, json = false, stats = false } = splitFlags(flags);
      process.stdout.write((await query("describe", ranks, { input, inputOptions, stats, json })) ?? "");
    });
}
