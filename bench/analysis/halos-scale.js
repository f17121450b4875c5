// The cost per cell of a halo search on an array in memory, on one rank, against that at 64^3.
//
//   node bench/analysis/halos-scale.js [--size 512] [--repeat 3] [--field FILE.npy]
//
// The large array repeats the small one, which is periodic, so that a cell brings the same work at both sizes. --field
// names a large one to use instead.
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Communicator } from "#src/comm/index";
import { openInput } from "#src/io/index";
import {
  FIELD_FLAGS,
  fieldFile,
  lognormalField,
  machine,
  median,
  printTable,
  scratchFolder,
  spread,
  writeArray,
} from "../support.js";
import { reportTarget } from "../target.js";
import { inMemory } from "./reeber-ranks.js";

const SMALL = 64;

const { values: flags } = parseArgs({
  options: { ...FIELD_FLAGS, size: { type: "string", default: "512" }, repeat: { type: "string", default: "3" } },
});
const unit = lognormalField([SMALL, SMALL, SMALL]);

function repeated(side) {
  const [path, values] = [join(scratchFolder(), "repeated.npy"), new Float64Array(side * side * side)];
  for (let row = 0; row < side * side; row++) {
    const start = SMALL * ((row % SMALL) + SMALL * (Math.floor(row / side) % SMALL));
    for (let i = 0; i < side; i += SMALL) values.set(unit.subarray(start, start + SMALL), i + side * row);
  }
  writeArray(path, [side, side, side], values);
  return path;
}

if (!(flags.size % SMALL === 0)) throw new Error(`--size must be a multiple of ${SMALL}`);
const cases = [repeated(SMALL), flags.field ? fieldFile(flags) : repeated(Number(flags.size))].map((path) => {
  const { size, numPoints } = openInput(Communicator.solo(), path).geometry.domain;
  return { path, size, numPoints, rounds: [] };
});
for (let round = 0; round < Number(flags.repeat); round++) {
  for (const { path, numPoints, rounds } of cases) {
    // A small array takes more searches for V8 to compile as much. The later half count.
    const runs = Math.min(1000, Math.max(6, Math.ceil(2 ** 28 / numPoints)));
    const all = await inMemory(1, { work: "findHalos", path, options: { boundary: 10, peak: 20 }, runs });
    const run = median(all.slice(runs >> 1));
    rounds.push({ ...run, cost: (1e9 * run.seconds) / numPoints });
  }
}
console.log(machine());
printTable(
  cases.map(({ size, rounds }) => ({
    Cells: size.join(" x "),
    Halos: `${rounds[0].halos}`,
    Time: spread(rounds),
    "ns a cell": median(rounds).cost,
  })),
);
const [small, large] = cases;
reportTarget({
  work: `Halo catalog, ${large.size[0]}^3`,
  measure: `times the cost of a cell at ${SMALL}^3`,
  values: large.rounds.map(({ cost }, round) => cost / small.rounds[round].cost),
  atMost: 1.3,
});
