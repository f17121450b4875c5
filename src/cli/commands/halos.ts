import type { Command } from "commander";
import { fieldList, number, numberList, wholeFrom } from "../flags.ts";
import { particleTaskCommand, taskCommand, withPeriodicity } from "../input-command.ts";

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
  addFofCommand(boxcar);
  addMassFunctionCommand(boxcar);
}

/** The flags that say what a group of particles is. */
const withGrouping = (command: Command): Command =>
  command
    .option("--species <name>", "the particles to group (default: DM, or the only species)")
    .option("--link <b>", "friends are at most this many mean particle spacings apart (default: 0.2)", number)
    .option("--min-particles <n>", "drop groups with fewer particles (default: 20)", wholeFrom(1));

function addFofCommand(boxcar: Command): void {
  const sample = "plt00325 --link 0.2 --min-particles 20 --out groups";
  const fof = particleTaskCommand(
    boxcar,
    "fof",
    "find friends-of-friends halos of particles, and measure them",
    sample,
  );
  withGrouping(withPeriodicity(fof, "groups"))
    .option("--profile-bins <n>", "also give each halo a density profile with this many bins", wholeFrom(0))
    .option("--members", "also write the ids of each halo's particles, into the folder of --out")
    .hook("preAction", () => void fof.setOptionValue("picture", fof.opts().out !== undefined));
}

export function withMeasures(command: Command): Command {
  return command
    .option("--integrals <a,b>", "fields to integrate over each halo, such as density for its gas mass", fieldList)
    .option("--means <a,b>", "fields to average over each halo, weighted by mass", fieldList)
    .option("--weight <name>", "the density that weights the means (default: the field searched)");
}

function addMassFunctionCommand(boxcar: Command): void {
  const sample = "plt00325 --finder fof --mass m200m --out figures";
  const command = orTree(taskCommand(boxcar, "mass-function", "count halos by mass, beside a published fit", sample));
  withDefinition(command).option(
    "--finder <kind>",
    "density for halos of cells, or fof (default: fof with any of the next six)",
  );
  withGrouping(command)
    .option("--mass <kind>", "count groups by fof (the default), m200m, m200c or m500c")
    .option(
      "--resolved-particles <n>",
      "mark the mass of this many particles as the limit (default: 300)",
      wholeFrom(1),
    )
    .option(
      "--force-resolution <dx>",
      "the softening of gravity, which raises that limit (default: the finest cell)",
      number,
    )
    .option("--bins-per-decade <n>", "bins in each factor of ten of mass (default: 5)", wholeFrom(1))
    .option("--sigma8 <s>", "for the fit: the run's sigma_8 (default: the input's)", number)
    .option("--spectral-index <n>", "for the fit: the run's n_s (default: the input's)", number)
    .option("--redshift <z>", "for the fit (default: the input's)", number)
    .option("--omega-matter <Om>", "for the fit: Omega_m of a flat universe (default: the input's)", number)
    .option("--omega-baryon <Ob>", "for the fit (default: the input's)", number)
    .option("--hubble <h>", "for the fit: H0 / (100 km/s/Mpc) (default: the input's)", number);
}
