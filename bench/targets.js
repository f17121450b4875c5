// Runs the benchmarks that have targets, one at a time, and prints their figures in one table.
//
//   npm run bench -- [PART...] [--decks DIR] [--particles plt00325] [--field FILE.npy] [peers]
//
// The peers are --lya and --minisb (Nyx), --athena, and --reeber-halos and --reeber-tree, each with a program's path.
// A part whose peer is not given has a baseline of its own, which its row names. A part that fails stops no other.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { here, machine, printTable, scratchFolder } from "./support.js";

const PATHS = ["decks", "particles", "field", "lya", "minisb", "athena", "reeber-halos", "reeber-tree"];

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: Object.fromEntries(PATHS.map((name) => [name, { type: "string" }])),
});

const pass = (name, as = name) => (flags[name] === undefined ? [] : [`--${as}`, flags[name]]);

const box = [...(flags.decks ? ["--deck", join(flags.decks, "lya32", "inputs.rt")] : []), ...pass("particles")];

const PARTS = {
  lya32: ["simulation/simulation.js", "lya32", "--repeat", "2", ...pass("decks"), ...pass("lya")],
  clustered: ["simulation/clustered.js", "nyx", ...box, ...pass("lya")],
  hydro: ["simulation/hydro.js", ...pass("athena")],
  kernels: ["simulation/kernels.js"],
  "santa-barbara": ["simulation/simulation.js", "santa-barbara", "--repeat", "2", ...pass("decks"), ...pass("minisb")],
  halos: ["analysis/halos.js", ...pass("field"), ...pass("reeber-halos", "reeber")],
  fof: ["analysis/fof.js"],
  tree: ["analysis/tree.js", ...pass("field"), ...pass("reeber-tree", "reeber")],
  spectrum: ["analysis/spectrum.js", ...pass("field")],
  python: ["analysis/python-call.js", ...pass("field")],
  depth: ["analysis/lya.js"],
  p1d: ["analysis/p1d.js"],
  plotfile: ["runtime/plotfile.js", "--repeat", "9"],
  ranks: ["simulation/clustered.js", "ranks", ...box],
  "large-step": ["simulation/clustered.js", "size", ...box],
  "large-halos": ["analysis/halos-scale.js"],
  "large-spectrum": ["analysis/spectrum.js", "--scaling", "--size", "512", "--repeat", "3"],
  offer: ["sidecars/offer.js"],
  plans: ["scale/scale-plans.js"],
  roofline: ["simulation/roofline.js"],
};

const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`There is no part ${unknown}; there are ${Object.keys(PARTS).join(", ")}.`);
  process.exit(2);
}

const BOXCAR_TARGETS = join(scratchFolder(), "targets.jsonl");
writeFileSync(BOXCAR_TARGETS, "");
const failed = (positionals.length > 0 ? positionals : Object.keys(PARTS)).filter((name) => {
  const [script, ...args] = PARTS[name];
  console.log(`\n== ${name}\n`);
  const options = { stdio: "inherit", env: { ...process.env, BOXCAR_TARGETS } };
  return spawnSync(process.execPath, [here(script), ...args], options).status !== 0;
});

const rows = readFileSync(BOXCAR_TARGETS, "utf8").split("\n").slice(0, -1);
console.log(`\n${machine()}\n`);
if (rows.length > 0) printTable(rows.map((row) => JSON.parse(row)));
if (failed.length > 0) {
  console.error(`\nNot measured, for the reasons above: ${failed.join(", ")}.`);
  process.exitCode = 1;
}
