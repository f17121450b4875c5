// Counts each rank's messages and bytes, for a step and for each task, as a clustered box grows with the ranks. From the
// counts it projects the two configurations of Friesen et al. (2016). Nothing is timed, so the ranks may share cores.
//
//   node bench/scale/traffic.js [512] [1024] [--ranks 2,4,8,27,64] [--tasks halos,spectrum]
import { parseArgs } from "node:util";
import { trafficOn } from "../../test/run/placement/traffic.js";
import makeScratch from "../../test/support/scratch-setup.js";
import { printTable } from "../support.js";
import { middle } from "../target.js";

const TASKS = [
  "halos,mass-function,merger-tree,tree,persistence,subhalos,fragments",
  "spectrum,pdf,temperature-density,lya,gimlet,moments,msd,slice,projection,contour,regions",
];

/**
 * By the side of the grid. Each counted rank has one box, with as many cells as a rank of that configuration. The ranks
 * are threads of one process, and the default `counts` and `names` of tasks keep it near 13 GiB or under.
 */
const CONFIGURATIONS = {
  512: { ranks: 2048, boxSide: 40, counts: [2, 4, 8, 27, 64], names: TASKS.join() },
  1024: { ranks: 4096, boxSide: 64, counts: [27, 48], names: "halos,spectrum,pdf,lya,gimlet" },
};

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { ranks: { type: "string" }, tasks: { type: "string" } },
});
const asked = flags.ranks?.split(",").map(Number);

const depthOf = (ranks) => Math.ceil(Math.log2(ranks));
const most = (tallies, measure) => Math.max(...tallies.map(measure));

/** Each law takes the last two counts, as [ranks, value], to a value on more ranks. */
const LAWS = {
  /** a log P, as a collective's tree deepens. */
  depth: (_, [q, y], ranks) => (y * depthOf(ranks)) / depthOf(q),

  /** a log P + b P: sums of a fixed size, and tables that are gathered. */
  tables([p, x], [q, y], ranks) {
    // On so few ranks as 2 and 4, P grows no faster than log P, and all is put down to the tables.
    const determinant = q * depthOf(p) - p * depthOf(q);
    const slope = determinant > 0 ? Math.max(0, (y * depthOf(p) - x * depthOf(q)) / determinant) : y / q;
    return slope * ranks + (Math.max(0, y - slope * q) * depthOf(ranks)) / depthOf(q);
  },

  /** a P^n, with n from 0, for neighbours, to 1, for a table. */
  power([p, x], [q, y], ranks) {
    const exponent = x > 0 && y > x ? Math.min(1, Math.log(y / x) / Math.log(q / p)) : 0;
    return y * (ranks / q) ** exponent;
  },
};

/** The busiest rank of each kind of message is taken to be the same one. */
function projected(runs, part, measure, ranks) {
  const ofKind = (kind) => {
    const law = kind !== "tree" ? LAWS.power : measure === "messages" ? LAWS.depth : LAWS.tables;
    const points = runs.map((run) => [run[part].length, most(run[part], ({ kinds }) => kinds[kind][measure])]);
    return law(...points.slice(-2), ranks);
  };
  return ofKind("tree") + ofKind("copy") + ofKind("exchange");
}

const cell = (messages, bytes) => `${Math.round(messages)}; ${Number((bytes / 1e6).toPrecision(2))}`;

const unknown = positionals.find((side) => !Object.hasOwn(CONFIGURATIONS, side));
if (unknown || asked?.length < 2 || asked?.some((ranks, n) => !(ranks > (asked[n - 1] ?? 1)))) {
  console.error(
    unknown ? `The grids are 512 and 1024, not ${unknown}.` : "--ranks needs two or more counts, rising from 2.",
  );
  process.exit(2);
}
process.once("SIGINT", () => process.exit(130)).on("exit", makeScratch());
for (const side of positionals.length > 0 ? positionals : Object.keys(CONFIGURATIONS)) {
  const { ranks, boxSide, counts, names } = CONFIGURATIONS[side];
  const [tasks, runs] = [(flags.tasks ?? names).split(","), []];
  for (const count of asked ?? counts) runs.push(await trafficOn(count, tasks, boxSide));
  console.log(`\nMessages; MB, sent and received by the busiest rank, with ${boxSide}³ cells a rank:\n`);
  printTable(
    ["step", ...tasks].map((part) => {
      const busiest = (tallies) => cell(...["messages", "bytes"].map((key) => most(tallies, (tally) => tally[key])));
      const received = runs.at(-1)[part].map(({ receives }) => receives / 1e6);
      return {
        Part: part,
        ...Object.fromEntries(runs.map((run) => [`${run[part].length} ranks`, busiest(run[part])])),
        "MB to rank 0": received[0],
        "To the median rank": middle(received),
        [`Projected: ${side}³ on ${ranks}`]: cell(
          ...["messages", "bytes"].map((key) => projected(runs, part, key, ranks)),
        ),
      };
    }),
  );
}
