import type { Command } from "commander";
import { fieldList, number, numberList, numberTuple, wholeFrom } from "../flags.ts";
import { taskCommand, withPeriodicity } from "../input-command.ts";

/** A command whose point is its files. The table that it prints only describes them. */
function extractCommand(boxcar: Command, type: string, description: string, sample: string): Command {
  const command = taskCommand(boxcar, type, "", sample).description(description);
  const out = command.options.find(({ long }) => long === "--out");
  if (out) out.makeOptionMandatory().description = "the folder for the files";
  return command;
}

const withPicture = (command: Command): Command =>
  command
    .option("--axis <axis>", "the line of sight: x, y or z (the default)")
    .option("--window <l,r,b,t>", "the picture's left, right, bottom and top (default: the whole domain)", numberTuple)
    .option("--level <n>", "the level whose cells are the pixels (default: the finest within 2048)", wholeFrom(0))
    .option("--max-level <n>", "the finest level that may be chosen, without --level", wholeFrom(0))
    .option("--scale <kind>", "log or linear (default: log if no value is negative and they span a decade)")
    .option("--min <value>", "the low end of the colour bar", number)
    .option("--max <value>", "its high end", number)
    .option("--colormap <name>", "viridis (the default), inferno or blue-red")
    .option("--outlines", "draw the edge of each refined level");

export function addExtractCommands(boxcar: Command): void {
  const slice = "plt00325 --field Temp --axis x --outlines --out figures";
  withPicture(extractCommand(boxcar, "slice", "draw a field in a plane as PNG, with its values as .npy", slice)).option(
    "--position <x>",
    "where the plane cuts the axis (default: the middle)",
    number,
  );

  const projection = "plt00325 --field Temp --weight density --out figures";
  withPicture(extractCommand(boxcar, "projection", "draw a field seen along an axis, likewise", projection))
    .option("--method <kind>", "integral (the default), mean, max or min")
    .option("--weight <name>", "a field that weights the mean")
    .option("--depth <from,to>", "the slab along the axis (default: the whole domain)", numberTuple);

  const contour = "plt00325 --isovalue 10 --relative --color Temp --out surface";
  withPeriodicity(extractCommand(boxcar, "contour", "write watertight isosurfaces as VTK XML", contour), "surfaces")
    .option("--isovalue <a,b>", "values of the field (default: between its mean and its maximum)", numberList)
    .option("--relative", "isovalues are multiples of the field's mean")
    .option("--color <name>", 'the field that colours the surface, or "" (default: Temp, if there is one)')
    .option("--closed", "close surfaces along the walls that they meet");

  const regions = 'plt00325 --where "density > 50 * mean(density)" --fields density,Temp --out dense';
  extractCommand(boxcar, "regions", "save the blocks in which a condition holds, as a plotfile", regions)
    .option("--where <condition>", "on each cell (default: the density is 3 standard deviations above its mean)")
    .option("--block <n>", "the side of a block, in cells of level 0 (default: 8)", wholeFrom(1))
    .option("--fields <a,b>", "the fields to save (default: all)", fieldList)
    .options.find(({ long }) => long === "--field")
    ?.hideHelp();
}
