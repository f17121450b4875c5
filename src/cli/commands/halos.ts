import type { Command } from "commander";
import { fieldList, number, numberList, wholeFrom } from "../flags.ts";
import { taskCommand, withPeriodicity } from "../input-command.ts";

/** The flags that say what a halo is. */
export function withDefinition(command: Command, threshold: (text: string) => unknown = number): Command {
  return withPeriodicity(command, "halos")
    .option("--boundary <B>", "cells at or above this are in a halo (default: 81.66)", threshold)
    .option("--peak <H>", "a halo's highest cell must reach this (default: the boundary)", threshold)
    .option("--absolute", "thresholds are values, not multiples of the mean")
    .option("--connectivity <n>", "6, 14 or 26 neighbours (default: 14, as in Reeber)", number)
    .option("--min-cells <n>", "drop halos with fewer cells (default: 1)", wholeFrom(1));
}

/** Says that the input may be a saved tree. */
export function orTree(command: Command): Command {
  command.registeredArguments[0].description += ", or a folder from boxcar tree";
  return command;
}

export function addHalosCommand(boxcar: Command): void {
  const sample = "plt00325 --boundary 10 --peak 20 --integrals density --means Temp --weight density";
  const halos = orTree(taskCommand(boxcar, "halos", "find the connected regions above a threshold", sample));
  withMeasures(withDefinition(halos, numberList)).addHelpText(
    "after",
    "Lists, such as --boundary 5,10,20, give a catalog for each pair of thresholds in one pass.",
  );
  // Without a folder, nobody would see the picture.
  halos.hook("preAction", () => void halos.setOptionValue("picture", halos.opts().out !== undefined));
  addMassFunctionCommand(boxcar);
}

export function withMeasures(command: Command): Command {
  return command
    .option("--integrals <a,b>", "fields to integrate over each halo, such as density for its gas mass", fieldList)
    .option("--means <a,b>", "fields to average over each halo, weighted by mass", fieldList)
    .option("--weight <name>", "the density that weights the means (default: the field searched)");
}

function addMassFunctionCommand(boxcar: Command): void {
  const sample = "plt00325 --sigma8 0.81 --spectral-index 0.965 --out figures";
  withDefinition(orTree(taskCommand(boxcar, "mass-function", "count halos by mass, beside a published fit", sample)))
    .option("--bins-per-decade <n>", "bins in each factor of ten of mass (default: 5)", wholeFrom(1))
    .option("--sigma8 <s>", "for the fit: the run's sigma_8, which no plotfile records", number)
    .option("--spectral-index <n>", "for the fit: the run's n_s, likewise", number)
    .option("--redshift <z>", "for the fit (default: the input's)", number)
    .option("--omega-matter <Om>", "for the fit: Omega_m of a flat universe (default: the input's)", number)
    .option("--omega-baryon <Ob>", "for the fit (default: the input's)", number)
    .option("--hubble <h>", "for the fit: H0 / (100 km/s/Mpc) (default: the input's)", number);
}
