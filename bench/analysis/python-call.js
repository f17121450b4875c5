// A task's function in Python, on an array in memory, against its command on the same array in a cached file.
//
//   node bench/analysis/python-call.js [--field FILE.npy | --size 256] [--repeat 5]
import { parseArgs } from "node:util";
import { BOXCAR, FIELD_FLAGS, fieldFile, here, machine, PYTHON, printTable, spread, timeProcess } from "../support.js";
import { reportTarget, speedUps } from "../target.js";

const { values: flags } = parseArgs({ options: FIELD_FLAGS });
const script = [PYTHON, "-B", here("analysis/python_call.py"), fieldFile(flags), flags.repeat, ...BOXCAR];
const tasks = Object.entries(
  JSON.parse(timeProcess(script, { env: { PYTHONPATH: here("../clients/python") } }).stdout),
);
const runsOf = (seconds) => seconds.map((each) => ({ seconds: each }));

console.log(machine());
printTable(
  tasks.map(([Task, { command, call }]) => ({ Task, Command: spread(runsOf(command)), Call: spread(runsOf(call)) })),
);
for (const [task, { command, call }] of tasks) {
  const values = speedUps(runsOf(command), runsOf(call));
  reportTarget({ work: `\`boxcar.${task}\` in Python`, measure: "times the command's time", values, atMost: 1.2 });
}
