import type { Command } from "commander";
import { fieldList, number, wholeFrom } from "../flags.ts";
import { taskCommand, withPeriodicity } from "../input-command.ts";

export function addFragmentsCommand(boxcar: Command): void {
  const sample = "plt00100 --threshold 20 --absolute --largest 5 --out pieces";
  const description = "measure the mass, motion and shape of each region above a threshold";
  withPeriodicity(taskCommand(boxcar, "fragments", description, sample), "fragments")
    .option("--threshold <T>", "cells at or above this are material (default: between mean and maximum)", number)
    .option("--absolute", "the threshold is a value, not a multiple of the mean")
    .option("--min-cells <n>", "drop fragments with fewer cells (default: 1)", wholeFrom(1))
    .option("--density <name>", "the field whose integral is the mass (default: density, or the field)")
    .option("--velocity <u,v,w>", "its components (default: x_velocity and the others, if there are any)", fieldList)
    .option("--largest <n>", "write the surfaces of so many of the heaviest (default: 20)", wholeFrom(0))
    .option("--bins-per-decade <n>", "of the histograms (default: 5)", wholeFrom(1));
}
