// What commands cost before they have any work to do, beside a Node that does nothing: node bench/runtime/startup.js [REPEAT]
import { BOXCAR, fieldFile, here, inTurn, machine, median, scratchFolder, spread, timeProcess } from "../support.js";

const toy = [...BOXCAR, "exec", here("../test/run/programs/toy.js"), here("../test/run/programs/toy.inputs")];
const heat = [...BOXCAR, "exec", here("../examples/heat/heat.ts"), here("../examples/heat/inputs"), "max_step=1"];
const commands = {
  "node alone": [process.execPath, "-e", "0"],
  "--help": [...BOXCAR, "--help"],
  "halos, 16^3": [...BOXCAR, "halos", fieldFile({ size: 16 }), "--boundary", "5"],
  "exec, JavaScript": toy,
  "exec, JavaScript, 4 ranks": [...toy, "--ranks", "4"],
  "exec, TypeScript": heat,
};

const cwd = scratchFolder();
const trials = Object.entries(commands).map(([name, command]) => [name, () => timeProcess(command, { cwd })]);
const runs = inTurn(process.argv[2] ?? 7, Object.fromEntries(trials));
console.log(machine());
for (const [name, times] of Object.entries(runs)) {
  const ratio = median(times).seconds / median(runs["node alone"]).seconds;
  console.log(`${name.padEnd(26)} ${spread(times).padEnd(30)} ${ratio.toFixed(1)} x Node`);
}
