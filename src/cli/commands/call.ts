/** `boxcar call`, which the Python package runs for each call of a task's function. */
import type { Command } from "commander";
import { example, ranksFlag } from "../flags.ts";
import { query } from "../start.ts";

export function addCallCommand(boxcar: Command): void {
  boxcar
    .command("call", { hidden: true })
    .description("run one task for the Python package, which sends the request to standard input")
    .argument("<type>", "a built-in task")
    .addOption(ranksFlag())
    .addHelpText("after", example("boxcar call spectrum < request.json"))
    .action(async (type: string, { ranks }: { ranks?: number }) => {
      for (const piece of (await query("callTask", ranks, { type })) ?? []) process.stdout.write(piece);
    });
}
