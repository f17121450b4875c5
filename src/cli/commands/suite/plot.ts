import type { Command } from "commander";
import { InputError } from "../../../errors.ts";
import type { Overlay } from "../../../io/index.ts";
import { replaceFile } from "../../../io/service.ts";
import { example, fieldList } from "../../flags.ts";

async function plot(tables: string[], { out, ...flags }: Omit<Overlay, "tables"> & { out: string }): Promise<void> {
  if (!out.endsWith(".svg"))
    throw new InputError(`the picture is an SVG file, so --out must end in .svg, not "${out}"`);
  const { overlayPlot } = await import("../../../io/index.ts");
  replaceFile(out, overlayPlot({ tables, ...flags }));
}

export function addPlotCommand(boxcar: Command): void {
  boxcar
    .command("plot")
    .description("draw one column against another, from the tables of several runs and from your own data")
    .argument("<table...>", "ECSV tables that Boxcar wrote")
    .requiredOption("--x <column>", "the column to draw across")
    .requiredOption("--y <column>", "the column to draw upwards")
    .option("--error <column>", "that of its error bars")
    .option("--where <column=value,...>", "draw only such rows", fieldList)
    .option("--by <column,...>", "a curve for each of their values (default: member, redshift and model)", fieldList)
    .option("--data <file,...>", "text tables of x, y and perhaps an error, drawn as points", fieldList)
    .option("--log <axes>", "x, y, xy or none (default: each that is positive and spans a factor of 5)")
    .option("--title <text>", "the heading")
    .requiredOption("--out <file.svg>", "the picture")
    .addHelpText(
      "after",
      example("boxcar plot suite/p1d.ecsv --x k --y power --error error --where redshift=3 --out p1d.svg"),
    )
    .action(plot);
}
