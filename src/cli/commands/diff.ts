import { type Command, InvalidArgumentError, Option } from "commander";
import type { Criteria } from "../diff/compare.ts";
import { cellSizeFlag, example, fieldList, number, ranksFlag } from "../flags.ts";
import { query } from "../start.ts";

interface Flags extends Criteria {
  readonly ranks?: number;
  readonly cellSize?: number;
  readonly json?: boolean;
}

function tolerance(text: string): number {
  if (number(text) < 0) throw new InvalidArgumentError("Expected a number from 0.");
  return Number(text);
}

export function addDiffCommand(boxcar: Command): void {
  boxcar
    .command("diff")
    .description("compare two plotfiles, arrays or runs, field by field; the exit status is 1 if they differ")
    .argument("<a>", "a plotfile, an array, or a folder of plotfiles")
    .argument("<b>", "the same; its boxes may be other ones")
    .addOption(new Option("--norm <norm>", "of A - B over a level").choices(["max", "1", "2"]).default("max"))
    .option("--rel-tol <r>", "a field agrees if |A - B| / |A| is at most this", tolerance, 0)
    .option("--abs-tol <t>", "or if |A - B| is at most this", tolerance, 0)
    .option("--field <names>", "only these fields and particle species, parted by commas", fieldList)
    .addOption(ranksFlag())
    .addOption(cellSizeFlag())
    .option("--json", "print one JSON object")
    .addHelpText(
      "after",
      example("boxcar diff run-a/plt00100 run-b/plt00100", "boxcar diff run-a run-b --norm 2 --rel-tol 1e-10"),
    )
    .action(async (a: string, b: string, { ranks, cellSize, json = false, ...criteria }: Flags) => {
      const outcome = await query("diff", ranks, { ...criteria, paths: [a, b], cellSize, json });
      if (!outcome) return;
      process.stdout.write(outcome.text);
      if (!outcome.agree) process.exitCode = 1;
    });
}
