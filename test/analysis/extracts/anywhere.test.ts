// Extracts, fragments and moments are the same on any ranks, transport and boxes. They share each launch of ranks.
import { createHash } from "node:crypto";
import { join } from "node:path";
import { Communicator } from "boxcar-amr";
import { expect, test } from "vitest";
import { randomFrom, uniform } from "../../support/hierarchy.js";
import { hasTransport, IS_LONG } from "../../support/optional.js";
import { filesUnder, scratchFolder } from "../../support/process.js";
import { inThisTier, onRanks } from "../../support/ranks.js";
import { extractAll } from "./programs.js";
import { ballistic, depth, LEVELS, sampled, thickCases } from "./support.js";

const sphere = sampled(16, depth, LEVELS);
const wide = uniform([66, 3, 34], randomFrom(1));

const JOBS = [
  { call: "contour", given: sphere, options: { isovalue: [0, 0.1], color: "y" } },
  { call: "contour", given: wide, options: { isovalue: 0.95 } },
  { call: "fragments", given: sphere, options: { threshold: 0, absolute: true, density: "square" } },
  { call: "slice", given: sphere, options: { level: 1 } },
  { call: "project", given: wide, options: { axis: "x", weight: "square" } },
  { call: "msd", given: sampled(4, () => 0), options: { frames: ballistic(200, 1, [0, 0.3, 0.7]).frames } },
  ...thickCases(8, IS_LONG ? 60 : 4).flatMap((given) => [
    { call: "contour", given, options: { isovalue: 2, color: "x" } },
    { call: "fragments", given, options: { threshold: 2, absolute: true, velocity: ["x", "y", "square"] } },
    { call: "moments", given, options: { order: 7, weight: "square" } },
  ]),
];

/** Typed arrays as digests, which compare far faster. */
function digested(value) {
  if (ArrayBuffer.isView(value)) return createHash("sha256").update(value).digest("hex");
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, digested(item)]));
}

async function outcomeOf(maxGridSize, run) {
  const path = join(scratchFolder(), "plt");
  const regions = { call: "regions", given: sphere, options: { where: "density > 0.2", block: 4, path } };
  const jobs = [...JOBS, regions].map((job) => ({ ...job, given: { ...job.given, maxGridSize } }));
  return { results: digested(await run({ jobs })), plotfile: filesUnder(path) };
}

const expected = outcomeOf(16, (args) => extractAll(Communicator.solo(), args));

const LAYOUTS = [
  [2, "threads", 4],
  [3, "threads", 8],
  [3, "openmpi", 8],
  [5, "threads", 64],
  ...(IS_LONG ? [[2, "mpich", 5]] : []),
];

test.each(inThisTier(LAYOUTS).filter(([, transport]) => hasTransport(transport)))(
  "%d ranks of %s, boxes of %d",
  async (ranks, transport, box) => {
    const run = async (args) =>
      (await onRanks(ranks, new URL("programs.js", import.meta.url), "extractAll", args, transport))[0];
    expect(await outcomeOf(box, run)).toEqual(await expected);
  },
);
