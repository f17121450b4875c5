// Holds the times that `boxcar advise` predicts against real runs on two cores: in situ on both, and 1 + 1.
//
//   node bench/partitions/predictions.js [--size 64] [--steps 16] [--repeat 1]
//
// The predictions come from a third run, which takes half of its steps on each partition, and then from each of the two
// runs for the other, which extrapolates.
import { parseArgs } from "node:util";
import { BOXCAR, here, machine, printTable, scratchFolder, timeProcess } from "../support.js";

const text = (value) => ({ type: "string", default: value });
const { values: flags } = parseArgs({ options: { size: text("64"), steps: text("16"), repeat: text("1") } });

const BOX = `amr.n_cell=${`${flags.size} `.repeat(3)}nyx.initial_z=6 nyx.final_z=0 nyx.relative_max_change_a=0.005 max_step=${flags.steps}`;
const ANALYSES = {
  cheap: "analysis.tasks=pdf analysis.every=5",
  balanced: "analysis.tasks=halos gimlet analysis.every=1",
  costly: "analysis.tasks=halos gimlet again analysis.again.type=gimlet analysis.every=1",
};
const PARTITIONS = { "in situ": "--sidecars 0", CT: "--sidecars 1" };

function adviceFrom(keys) {
  const out = scratchFolder();
  const line = `${BOX} amr.plot_files_output=0 analysis.redshifts="" ${keys} --ranks 2`;
  timeProcess([...BOXCAR, "run", here("../examples/lya-box/inputs"), ...line.split(" "), "--out", out]);
  return JSON.parse(timeProcess([...BOXCAR, "advise", out, "--json"]).stdout);
}

console.log(machine());
const records = [];
for (const [name, tasks] of Object.entries(ANALYSES)) {
  for (let round = 0; round < Number(flags.repeat); round++) {
    const inSitu = adviceFrom(`${tasks} ${PARTITIONS["in situ"]}`);
    const both = adviceFrom(`${tasks} analysis.resize=${flags.steps >> 1} 0 ${PARTITIONS.CT}`);
    const split = adviceFrom(`${tasks} ${PARTITIONS.CT}`);
    const { simulation, tasks: spent } = split.spent;
    for (const [mode, own, other] of [
      ["in situ", inSitu, split],
      ["CT", split, inSitu],
    ]) {
      const measured = own.spent.total;
      const predicted = ({ choices }) => {
        const { seconds } = choices.find((choice) => choice.mode === mode);
        return `${seconds.toFixed(1)} s, ${seconds < measured ? "" : "+"}${(100 * (seconds / measured - 1)).toFixed(0)}%`;
      };
      records.push({
        Analysis: name,
        "Over the steps": (spent.reduce((sum, { sidecar }) => sum + sidecar, 0) / simulation.compute).toFixed(2),
        Partition: mode === "CT" ? "1 + 1" : mode,
        Measured: `${measured.toFixed(1)} s`,
        "From a run of both": predicted(both),
        "From the other alone": predicted(other),
      });
    }
  }
}
printTable(records);
