// What `boxcar serve` costs a C code on its own node: an offer of one field, and a step at which nothing is due.
//
//   node bench/sidecars/offer.js [SIDE...] [--repeat 9]
//
// It needs `cc`. The plotfile's stand-in is one write and fsync of the bare values, in the temporary folder.
import { parseArgs } from "node:util";
import { BOXCAR, here, machine, scratchFolder, timeProcess } from "../support.js";
import { reportTarget } from "../target.js";

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { repeat: { type: "string", default: "9" } },
});
const cwd = scratchFolder();
const library = timeProcess([...BOXCAR, "config", "--cflags", "--libs"])
  .stdout.trim()
  .split(" ");
timeProcess(["cc", "-O2", here("sidecars/offer.c"), ...library, "-o", "offer"], { cwd });

function roundsOf(side, box, ghosts) {
  const keys = ["analysis.tasks=read", `analysis.read.module=${here("sidecars/slow-task.js")}`, "analysis.every=1000"];
  const program = ["./offer", side, box, ghosts, flags.repeat].map(String);
  const { stdout } = timeProcess([...BOXCAR, "serve", ...keys, "--", ...program], { cwd });
  return stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
}

console.log(machine());
let rounds;
for (const side of positionals.length > 0 ? positionals.map(Number) : [128, 256]) {
  for (const [layout, box, ghosts] of [
    ["in one array", side, 0],
    ["in boxes of 64³ with 2 ghost cells", 64, 2],
  ]) {
    rounds = roundsOf(side, box, ghosts);
    const work = `An offer of ${side}³ ${layout}`;
    reportTarget({ work, measure: "times a memcpy", values: rounds.map((r) => r.offer / r.memcpy), atMost: 1.5 });
    const cheaper = rounds.map((r) => r.write / r.offer);
    reportTarget({ work, measure: "times as fast as writing and flushing it", values: cheaper, atLeast: 5 });
  }
}
for (const [pace, work] of [
  ["quick", "A served step with nothing due, in a tight loop"],
  ["slow", "A served step with nothing due, 25 ms after the last"],
])
  reportTarget({ work, measure: "microseconds", values: rounds.map((round) => 1e6 * round[pace]), atMost: 50 });
