import type { Command } from "commander";
import { number } from "../flags.ts";
import { taskCommand, withPeriodicity } from "../input-command.ts";
import { orTree, withDefinition, withMeasures } from "./halos.ts";

function withNeighbours(command: Command): Command {
  return withPeriodicity(command, "cells").option(
    "--connectivity <n>",
    "6, 14 or 26 neighbours (default: 14, as in Reeber)",
    number,
  );
}

function withProminence(command: Command): Command {
  return command
    .option("--min-persistence <P>", "keep peaks at least this far above their saddles, in units of the mean", number)
    .option("--min-ratio <R>", "keep peaks at least this many times their saddles", number);
}

export function addTreeCommands(boxcar: Command): void {
  const tree = withNeighbours(taskCommand(boxcar, "tree", "", "plt00325 --field density --out tree00325"));
  tree.description("save a field's merge tree, which halos, subhalos, persistence and mass-function take as input");
  const out = tree.options.find(({ long }) => long === "--out");
  if (out) out.makeOptionMandatory().description = "the folder for the tree";

  const pairs = "pair each maximum with the saddle at which it joins a higher one";
  withProminence(withNeighbours(orTree(taskCommand(boxcar, "persistence", pairs, "tree00325 --min-ratio 2")))).option(
    "--absolute",
    "the persistence is a value, not a multiple of the mean",
  );

  const sample = "tree00325 --boundary 10 --peak 20 --min-ratio 2";
  const subhalos = taskCommand(boxcar, "subhalos", "find halos and the persistent peaks within them", sample);
  withMeasures(withProminence(withDefinition(orTree(subhalos))));
}
