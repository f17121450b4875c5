// Time and memory of the full merge tree, and of queries on it, beside Reeber's tmt-lg-ghosts if its path is given.
// The baseline without it is one direct halo search, which a tree spares for each further threshold.
//   node bench/analysis/tree.js [--reeber PATH] [--field FILE.npy | --size 256] [--repeat 3] [--reeber-repeat 1] [--all]
// --all adds queries, more ranks, and the tree of an array in memory.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import {
  BOXCAR,
  FIELD_FLAGS,
  fieldFile,
  hasMpi,
  inTurn,
  machine,
  median,
  mpirun,
  printTable,
  scratchFolder,
  speedUp,
  spread,
  timeProcess,
} from "../support.js";
import { reportTarget } from "../target.js";
import { inMemory, LAYOUTS, scaling } from "./reeber-ranks.js";

const { values: flags } = parseArgs({
  options: {
    ...FIELD_FLAGS,
    repeat: { type: "string", default: "3" },
    all: { type: "boolean" },
    reeber: { type: "string" },
    "reeber-repeat": { type: "string", default: "1" },
  },
});
const [field, tree] = [fieldFile(flags), join(scratchFolder(), "tree")];

function saved(launcher, ...rest) {
  rmSync(tree, { recursive: true, force: true });
  return timeProcess([...launcher, ...BOXCAR, "tree", field, "--out", tree, ...rest]);
}

const halos = (input, boundary) => timeProcess([...BOXCAR, "halos", input, "--boundary", boundary, "--peak", "20"]);
const EIGHT = "5,6,8,10,12,14,17,20";

const more = {
  "tree, saved, 2 ranks": () => saved([], "--ranks", "2"),
  "halos, from the tree": () => halos(tree, "10"),
  "8 boundaries, from the array": () => halos(field, EIGHT),
  "8 boundaries, from the tree": () => halos(tree, EIGHT),
  "persistence, from the tree": () => timeProcess([...BOXCAR, "persistence", tree]),
};
const runs = inTurn(flags.repeat, {
  "tree, saved, 1 rank": () => saved([]),
  "halos, direct": () => halos(field, "10"),
  ...(flags.all && more),
});
for (const [direct, queried] of [
  ["halos, direct", "halos, from the tree"],
  ["8 boundaries, from the array", "8 boundaries, from the tree"],
]) {
  if (runs[queried] && runs[direct][0].stdout !== runs[queried][0].stdout)
    throw new Error(`"${queried}" differs from "${direct}"`);
}

const REEBER = "Reeber's tree, not saved";
if (flags.reeber) {
  const command = [flags.reeber, ..."-b 64 -n -w -l error".split(" "), field, "none"];
  Object.assign(runs, inTurn(flags["reeber-repeat"], { [REEBER]: () => timeProcess(command) }));
}

console.log(`${machine()}\n\nWhole processes:\n`);
printTable(
  Object.entries(runs).map(([work, own]) => {
    const { cpuSeconds, mebibytes } = median(own);
    return { work, wall: spread(own), "CPU s": cpuSeconds, MiB: mebibytes };
  }),
);

const own = runs["tree, saved, 1 rank"];
const target = (measure, figureOf, limit) =>
  reportTarget({ work: "Full merge tree", measure, values: own.map(figureOf), ...limit });
console.log();
target("times as long as one direct search", (run, round) => run.seconds / runs["halos, direct"][round].seconds);
if (flags.reeber) {
  const peer = median(runs[REEBER]);
  target("times as fast as Reeber", ({ seconds }) => peer.seconds / seconds, { atLeast: 20 });
  target("of Reeber's memory", ({ mebibytes }) => mebibytes / peer.mebibytes, { atMost: 0.25 });
}

if (flags.all) {
  const built = Object.fromEntries(Object.keys(LAYOUTS).map((layout) => [layout, []]));
  for (let round = 0; round < Number(flags.repeat); round++) {
    for (const [layout, [ranks, apart]] of Object.entries(LAYOUTS)) {
      // The first two are left out, while V8 compiles.
      built[layout].push(...(await inMemory(ranks, { work: "buildTree", path: field, runs: 4, apart })).slice(2));
    }
  }
  console.log("\nbuildTree on an array in memory:\n");
  printTable(Object.entries(built).map(([layout, own]) => ({ layout, wall: spread(own) })));
  console.log(`\n${scaling(built)}`);
  const gain = speedUp(runs["tree, saved, 2 ranks"], own);
  console.log(`Two ranks are ${gain.toPrecision(3)} times as fast as one in the whole process`);
}

if (flags.all && hasMpi()) {
  console.log("\nPeak memory of the largest rank, under mpirun:\n");
  printTable([1, 2, 4, 8].map((ranks) => ({ ranks: `${ranks}`, MiB: saved(mpirun(ranks)).mebibytes })));
}
