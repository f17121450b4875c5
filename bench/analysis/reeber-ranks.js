// Times a search or a tree on an array that is in memory, for bench/analysis/halos.js and bench/analysis/tree.js.
import { buildTree, findHalos } from "#analysis/reeber/index";
import { launch } from "#src/comm/service";
import { openInput } from "#src/io/index";
import { speedUp } from "../support.js";

const WORK = { findHalos, buildTree };

/** What each rank runs. If `apart`, the ranks do not share the work: each does all of it, at the same time. */
export function repeatedly(world, { work, path, options, runs, apart }) {
  const snapshot = openInput(apart ? world.split(world.rank) : world, path);
  snapshot.field("value");
  return Array.from({ length: runs }, () => {
    world.barrier();
    const start = performance.now();
    const result = WORK[work](snapshot, options);
    world.barrier();
    return { seconds: (performance.now() - start) / 1000, halos: result?.halos?.length };
  });
}

/** Each run's seconds, on new threads. */
export const inMemory = async (ranks, args) =>
  (await launch({ module: import.meta.url, program: "repeatedly", args, ranks }))[0];

/** Two copies at once slow each other through what the cores share, and that bounds the gain from two ranks. */
const TWO_COPIES = "two copies at once";

/** The ranks, and whether they work apart. */
export const LAYOUTS = { "1 rank": [1, false], "2 ranks": [2, false], [TWO_COPIES]: [2, true] };

/** From the runs of each layout. */
export function scaling(runs) {
  const gain = (layout) => speedUp(runs[layout], runs["1 rank"]);
  const [ranks, copies] = [gain("2 ranks"), 2 * gain(TWO_COPIES)].map((ratio) => ratio.toFixed(2));
  return `Two ranks are ${ranks} times as fast as one. Two copies at once do ${copies} times the work of one.`;
}
