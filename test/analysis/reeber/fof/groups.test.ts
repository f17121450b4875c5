import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Communicator } from "#src/comm/index";
import { randomStream, sum } from "../../../support/numbers.js";
import { IS_FULL, pythonWith } from "../../../support/optional.js";
import { filesUnder, scratchFolder } from "../../../support/process.js";
import { onRanks, RANK_COUNTS } from "../../../support/ranks.js";
import { attributesAt, runTasks } from "../../particle-snapshot.js";
import { bruteForce, clumpy, offsetOf } from "./cases.js";

const programs = new URL("../../particle-snapshot.js", import.meta.url);
const alone = (given, options = {}) => runTasks(Communicator.solo(), { jobs: [{ type: "fof", given, options }] })[0];

/** Rows of a particle's id and its halo's. */
function membersIn(folder) {
  const ids = new BigInt64Array(new Uint8Array(readFileSync(join(folder, "members.npy")).subarray(128)).buffer);
  return Array.from({ length: ids.length / 2 }, (_, n) => [Number(ids[2 * n]), Number(ids[2 * n + 1])]);
}

const leastId = (group) => Math.min(...group.map((row) => row[3]));

const expectedMembers = (groups) =>
  groups
    .flatMap((group) => {
      const id = leastId(group);
      return group.map((row) => [row[3], id]);
    })
    .sort((a, b) => a[0] - b[0]);

const CASES = [
  { given: clumpy(1, 600), minParticles: 1 },
  { given: clumpy(2, 600, { periodic: [true, false, true], refined: true }), minParticles: 5 },
  ...(IS_FULL ? [3, 4, 5, 6] : []).map((seed) => ({
    given: clumpy(seed, 3000, { maxGridSize: [2, 8][seed % 2], periodic: Array(3).fill(seed < 6) }),
    minParticles: 20,
  })),
];

test.each(CASES)("groups are those of brute force, with the same bytes on any ranks (%#)", async (each) => {
  const { given, minParticles } = each;
  const groups = bruteForce(given).filter(({ length }) => length >= minParticles);
  const options = { minParticles, members: true, profileBins: 3 };
  const folders = RANK_COUNTS.map(() => scratchFolder());
  const results = [];
  for (const [n, ranks] of RANK_COUNTS.entries())
    results.push(
      await onRanks(ranks, programs, "runTasks", { jobs: [{ type: "fof", given, options, folder: folders[n] }] }),
    );
  const [[[{ halos }]]] = results;
  for (const folder of folders.slice(1)) expect(filesUnder(folder)).toEqual(filesUnder(folders[0]));
  expect(membersIn(folders[0])).toEqual(expectedMembers(groups));
  expect(halos.map(({ particles }) => particles)).toEqual(groups.map(({ length }) => length).sort((a, b) => b - a));

  const crossing = groups.filter((group) => group.some(([x]) => x < given.lo[0] || x >= given.hi[0]));
  expect(crossing.length > 0).toBe(given.periodic[0]);
  for (const group of groups.filter(({ length }) => length > 1)) {
    const halo = halos.find(({ id }) => id === leastId(group));
    const mass = sum(group.map((row) => row[4]));
    const meanOf = (value) => sum(group.map((row) => row[4] * value(row))) / mass;
    const center = [0, 1, 2].map((axis) => meanOf((row) => row[axis]));
    const velocity = [5, 6, 7].map((column) => meanOf((row) => row[column]));
    const variance = meanOf((row) => sum(velocity.map((mean, axis) => (row[5 + axis] - mean) ** 2)));
    expect(halo.mass).toBeCloseTo(mass, 9);
    expect(halo.velocity).toEqual(velocity.map((value) => expect.closeTo(value, 9)));
    expect(halo.dispersion).toBeCloseTo(Math.sqrt(variance / 3), 9);
    for (const axis of [0, 1, 2]) {
      expect(offsetOf(given, halo.center, center, axis)).toBeCloseTo(0, 9);
      expect(halo.center[axis] >= given.lo[axis] && halo.center[axis] < given.hi[axis]).toBe(true);
    }
  }
});

const SCIPY = `
import json, sys
import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
x = np.array(json.load(sys.stdin))
pairs = cKDTree(x, boxsize=10).query_pairs(0.2 * 10 / len(x) ** (1 / 3), output_type="ndarray")
graph = coo_matrix((np.ones(len(pairs), bool), pairs.T), shape=(len(x), len(x)))
print(connected_components(graph, directed=False)[1].tolist())
`;

const python = pythonWith("scipy");

test.runIf(python)("groups are those of scipy's k-d tree, member for member", async () => {
  const given = clumpy(11, 20_000, { lo: [0, 0, 0], hi: [10, 10, 10] });
  const input = JSON.stringify(given.particles.map((row) => row.slice(0, 3)));
  const labels = JSON.parse(spawnSync(python, ["-c", SCIPY], { input, encoding: "utf8" }).stdout);
  const groups = [];
  for (const [n, label] of labels.entries()) {
    groups[label] ??= [];
    groups[label].push(given.particles[n]);
  }
  const expected = expectedMembers(groups.filter(({ length }) => length >= 2));
  expect(expected.length).toBeGreaterThan(10_000);
  for (const ranks of [1, 5]) {
    const job = { type: "fof", given, options: { minParticles: 2, members: true }, folder: scratchFolder() };
    await onRanks(ranks, programs, "runTasks", { jobs: [job] });
    expect(membersIn(job.folder)).toEqual(expected);
  }
});

const still = (positions) => positions.map((position, n) => [...position, n + 1, 1, 0, 0, 0]);

test("friends may be exactly a link apart, within the box or across a face, but no more", () => {
  const pairs = [
    [1, 1.5],
    [0.25, 7.75],
    [3, 3.5 + 2 ** -51],
    [0.25, 7.75 - 2 ** -50],
  ];
  const particles = still(pairs.flatMap((xs, n) => xs.map((x) => [x, 2 * n, 1])));
  const { conventions, halos } = alone({ particles }, { link: 0.125, minParticles: 2 });
  expect(conventions.linkingLength).toBe(0.5);
  expect(halos).toMatchObject([
    { id: 1, center: [1.25, 0, 1], m200m: null, vmax: null },
    { id: 3, center: [0, 2, 1] },
  ]);
  expect(alone({ particles }, { link: 0.125, minParticles: 2, periodic: false }).halos).toHaveLength(1);
});

test("a ring round the box has no centre along it, and a box without particles has no halos", () => {
  const ring = still(Array.from({ length: 100 }, (_, n) => [0.08 * n, 3, 5]));
  expect(alone({ particles: ring }).halos).toMatchObject([{ particles: 100, center: [null, 3, 5] }]);
  expect(alone({ particles: [] }).halos).toEqual([]);
});

test("bad input is refused on every rank, with its cause", async () => {
  const { uniform } = randomStream(3);
  const particles = still(Array.from({ length: 500 }, () => [uniform(0, 8), uniform(0, 8), uniform(0, 8)]));
  const spoilt = (column, value) => ({ particles: particles.with(6, particles[6].with(column, value)) });
  const cases = [
    [{ particles }, { link: 1.2 }, /link of 1.2 .* joins the whole box: one group has \d+ of the 500 .*--link/],
    [{ particles }, { link: 4 }, /joins the whole box: it is at least half of the period along x/],
    [spoilt(4, -1), {}, /the mass of particle 7 is not a positive/],
    [spoilt(6, Number.NaN), {}, /the yvel of particle 7 is not a finite/],
    [{ particles }, { species: "stars" }, /no particles "stars"; there are DM/],
    [{ particles: [], reals: ["charge"] }, {}, /no column "mass"; they have charge/],
    [{ particles: [], cells: [8, 8, 1] }, {}, /needs three dimensions/],
    [{ particles, attributes: { ...attributesAt(1), partial: true } }, {}, /only parts/],
    [{ particles, attributes: { periodicityUnknown: true } }, {}, /does not say whether .*--periodic/],
  ];
  const jobs = cases.map(([given, options]) => ({ type: "fof", given, options }));
  const expected = cases.map(([, , message]) => expect.stringMatching(message));
  expect(await onRanks(3, programs, "runTasks", { jobs })).toEqual(Array(3).fill(expected));
});
