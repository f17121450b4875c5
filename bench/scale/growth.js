// Whether time and memory grow in proportion to the boxes of a plotfile, the steps of a ledger and the plotfiles of a
// folder. Each command runs on one item, on a tenth of the full size and on all of it; the first is its fixed cost.
//   node bench/scale/growth.js [boxes] [steps] [plotfiles] [--repeat 1]
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Box, BoxArray, DistributionMap, Geometry, MultiFab, Snapshot } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { writePlotfile } from "#src/io/index";
import { stepLabel } from "#src/task/product-folders";
import { BOXCAR, here, inTurn, machine, median, printTable, scratchFolder, spread, timeProcess } from "../support.js";

const solo = Communicator.solo();

/** Boxes of 4^3 cells, so that it is their number that costs. */
function writeBoxes(path, counts, step = 0) {
  const geometry = new Geometry(Box.ofSize(counts.map((count) => 4 * count)));
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize: 4 });
  const owners = DistributionMap.balanced(boxes, 1);
  const field = new MultiFab(solo, boxes, owners);
  field.setEach((i, j, k) => (i % 16 === 0 && j % 16 === 0 && k % 16 === 0 ? 1000 + i : 1));
  const header = { step, time: step, attributes: {}, fields: [{ name: "density", unit: "" }], species: [] };
  const snapshot = new Snapshot(solo, header, [{ geometry, boxes, owners, step }], { field: () => field });
  writePlotfile(snapshot, path, { fields: ["density"] });
}

const SHAPES = { 1: [1, 1, 1], 5000: [25, 20, 10], 50000: [50, 40, 25] };
const TOY = `exec ${here("../test/run/programs/toy.js")} inputs`;

const CASES = {
  boxes: {
    sizes: [1, 5000, 50_000],
    prepare: (folder, count) => writeBoxes(join(folder, "plt"), SHAPES[count]),
    commands: () => ({
      "`info --stats`": "info plt --stats",
      "`analyze`": "analyze plt --out found",
      "`diff`": "diff plt plt",
    }),
  },
  steps: {
    sizes: [10, 1000, 10_000],
    prepare(folder) {
      const keys = ["amr.n_cell = 4 4 4", "analysis.tasks = idle", "analysis.every = 1", "amr.check_int = 1000000"];
      writeFileSync(join(folder, "inputs"), [...keys, "analysis.idle.module = idle.mjs"].join("\n"));
      writeFileSync(join(folder, "idle.mjs"), 'export default { needs: () => ({ fields: ["u"] }), run() {} };');
    },
    commands: (steps) => ({
      "The run itself": `${TOY} max_step=${steps} --out run`,
      "`--restart`": `${TOY} max_step=${steps + 1} --out run --restart`,
      "`analyze RUN_DIR`": "analyze run",
      "`advise`": "advise run",
    }),
  },
  plotfiles: {
    sizes: [1, 100, 1000],
    prepare(folder, count) {
      for (let step = 0; step < count; step++)
        writeBoxes(join(folder, "run", `plt${stepLabel(step)}`), [2, 2, 2], step);
    },
    commands: () => ({ "`analyze`": "analyze run --out found", "`diff`": "diff run run" }),
  },
};

const { values, positionals } = parseArgs({
  options: { repeat: { type: "string", default: "1" } },
  allowPositionals: true,
});
const rows = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(CASES)) {
  const { sizes, prepare, commands } = CASES[name];
  const results = sizes.map((size) => {
    const cwd = scratchFolder();
    prepare(cwd, size);
    const trials = Object.entries(commands(size)).map(([what, line]) => [
      what,
      () => timeProcess([...BOXCAR, ...line.split(" ")], { cwd }),
    ]);
    const runs = inTurn(values.repeat, Object.fromEntries(trials));
    const progress = Object.values(runs).map((each) => `${spread(each)}, ${median(each).mebibytes.toFixed(0)} MiB`);
    console.error(`${size} ${name}: ${progress.join("; ")}`);
    return runs;
  });
  for (const what of Object.keys(results[0])) {
    const runs = results.map((result) => median(result[what]));
    const three = (key, digits) => runs.map((run) => run[key].toFixed(digits)).join(", ");
    rows.push({
      Sizes: `${sizes.join(", ")} ${name}`,
      Command: what,
      Seconds: three("seconds", 2),
      "Processor seconds": three("cpuSeconds", 2),
      MiB: three("mebibytes", 0),
    });
  }
}
console.log(machine());
printTable(rows);
