// Peak memory with an analysis ten times slower than a step, for 200 steps, under each policy.
//
//   node bench/sidecars/queue-memory.js [--size 96] [--queue 64] [--steps 200]
//
// The queue's limit is in MiB. The baseline is the same run with a task that asks for no data. It needs GNU time.
import { rmSync } from "node:fs";
import { parseArgs } from "node:util";
import { machine, printTable, scratchFolder, timeProcess } from "../support.js";
import { idleRun, linesWith, MIB, stepsIn, total } from "./sidecar-support.js";

const STEP_SECONDS = 0.01;

const number = (value) => ({ type: "string", default: `${value}` });
const { values: flags } = parseArgs({ options: { size: number(96), queue: number(64), steps: number(200) } });

function run(keys) {
  const out = scratchFolder();
  const pace = `idle.seconds=${STEP_SECONDS} max_step=${flags.steps - 1} analysis.queue_bytes=${flags.queue}M`;
  const { mebibytes } = timeProcess(idleRun(flags.size, out, `${pace} ${keys} --sidecars 1`));
  const [done, skipped, spilled] = ["done", "skipped", "spilled"].map((status) => linesWith(out, status).length);
  const waited = total(stepsIn(out).map(({ wait }) => wait));
  rmSync(out, { recursive: true });
  return { mebibytes, done, skipped, spilled, waited };
}

const [snapshot, baseline] = [(8 * flags.size ** 3) / MIB, run("analysis.slow.data=0").mebibytes];
if (Number.isNaN(baseline)) {
  console.error("GNU time is not installed, so memory cannot be measured.");
  process.exit(2);
}
const bound = Number(flags.queue) + snapshot;
console.log(
  `${machine()}\nBaseline ${baseline.toFixed(0)} MiB; the queue's limit and one snapshot are ${bound.toFixed(1)} MiB`,
);
printTable(
  ["spill", "block", "drop", "latest"].map((policy) => {
    const { mebibytes, done, skipped, spilled, waited } = run(
      `analysis.policy=${policy} analysis.slow.seconds=${10 * STEP_SECONDS}`,
    );
    if (mebibytes - baseline > bound || done + skipped !== Number(flags.steps)) process.exitCode = 1;
    return {
      Policy: policy,
      "Above the baseline, MiB": mebibytes - baseline,
      Analysed: `${done}`,
      Skipped: `${skipped}`,
      Spilled: `${spilled}`,
      "Simulation waited, s": waited.toFixed(2),
    };
  }),
);
