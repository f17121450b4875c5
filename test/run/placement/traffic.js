// Counts each rank's messages in a clustered Lyman-alpha box that grows with the ranks, which have a box each.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { project } from "../../support/process.js";
import { runIn, words } from "../../support/runs.js";

const CELL_MPC = 0.25;
const HALOS = "boundary=4";

/** What the built-in tasks need in order to have work to do on so few cells. */
const OPTIONS = {
  halos: HALOS,
  subhalos: HALOS,
  "mass-function": HALOS,
  "merger-tree": `${HALOS} first=1`,
  msd: "first=1",
};

/** Boxes along each axis, as nearly equal as the ranks' factors allow. */
export function latticeOf(ranks) {
  const lattice = [1, 1, 1];
  for (let [left, factor] = [ranks, ranks]; left > 1; factor--) {
    const isPrime = Array.from({ length: factor - 2 }, (_, n) => n + 2).every((divisor) => factor % divisor !== 0);
    for (; isPrime && left % factor === 0; left /= factor) lattice[lattice.lastIndexOf(Math.min(...lattice))] *= factor;
  }
  return lattice;
}

/**
 * By part, which is "step" or a task, and by rank: the `messages` and `bytes` that it sends and receives together, the
 * bytes that it `receives`, and the first two again for each of the `kinds` of message.
 */
export async function trafficOn(ranks, tasks, boxSide) {
  const cells = latticeOf(ranks).map((boxes) => boxes * boxSide);
  const keys = [
    `amr.n_cell=${cells.join(" ")} geometry.prob_hi=${cells.map((side) => side * CELL_MPC).join(" ")}`,
    `amr.max_grid_size=${boxSide} amr.plot_files_output=0 nyx.initial_z=3 max_step=2`,
    `analysis.tasks=${tasks.join(" ")} analysis.first=2 analysis.every=1`,
    ...tasks.flatMap((task) => words(OPTIONS[task] ?? "").map((option) => `analysis.${task}.${option}`)),
  ];
  const line = [
    "exec",
    project("test/run/placement/counted.js"),
    project("test/run/programs/lya.inputs"),
    ...keys.flatMap(words),
  ];
  const { status, stderr, cwd } = await runIn([...line, "--ranks", `${ranks}`]);
  if (status !== 0) throw new Error(stderr);
  const none = () => ({ messages: 0, bytes: 0 });
  const blank = () => ({ ...none(), receives: 0, kinds: { tree: none(), copy: none(), exchange: none() } });
  const parts = Object.fromEntries(["step", ...tasks].map((part) => [part, Array.from({ length: ranks }, blank)]));
  for (let from = 0; from < ranks; from++) {
    for (const { part, kind, to, bytes } of JSON.parse(readFileSync(join(cwd, `sent-${from}.json`), "utf8"))) {
      for (const tally of [from, to].flatMap((rank) => [parts[part][rank], parts[part][rank].kinds[kind]])) {
        tally.messages++;
        tally.bytes += bytes;
      }
      parts[part][to].receives += bytes;
    }
  }
  return parts;
}
