import { beforeAll, describe, expect, test } from "vitest";
import { buildTree, findHalos, findSubhalos, persistencePairs, queryHalos } from "#analysis/reeber/index";
import { Box } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { levelOf, randomFrom, snapshotOf, uniform } from "../../../support/hierarchy.js";
import { hasTransport } from "../../../support/optional.js";
import { scratchFolder } from "../../../support/process.js";
import { inThisTier, onRanks } from "../../../support/ranks.js";
import { bruteForceHalos } from "../brute-force.js";
import { corners, randomCases } from "../random-cases.js";
import { bruteForcePairs, bruteForceSubhalos } from "./brute-force.js";
import { built, treeOf } from "./programs.js";

const programs = new URL("programs.js", import.meta.url);
const solo = Communicator.solo();

describe("on random hierarchies", () => {
  const isSmall = ({ levels }) => new Box(...levels.at(-1).domain).numPoints <= 1200;
  const [coarse, fine] = [randomCases(2, 60).filter(isSmall), randomCases(3, 40, 4).filter(isSmall)];
  const cases = coarse
    .flatMap((given, n) => [given, fine[n] ?? []].flat())
    .map((given, n) => ({
      ...given,
      tileSide: [3, 4, 5, 32][n % 4],
      boundaries: [2, 0, 3.5, 1],
      prominence: { minPersistence: [0, 0, 1.25][n % 3], minRatio: n % 5 === 0 ? 1.5 : 1 },
    }));
  const saved = scratchFolder();
  let [expected, alone] = [[], []];
  beforeAll(() => {
    expected = cases.map((given) => ({
      pairs: bruteForcePairs(given),
      catalogs: given.boundaries.map((boundary) =>
        bruteForceHalos({ ...given, options: { ...given.options, boundary } }),
      ),
      subhalos: bruteForceSubhalos(given, given.prominence),
    }));
    alone = built(solo, { cases, folder: saved });
  });

  test("the cases have every connectivity, levels, plateaus, winding and nested subhalos", () => {
    const count = (has) => expected.filter(has).length;
    expect(new Set(cases.map(({ options }) => options.connectivity)).size).toBe(3);
    expect(cases.filter(({ levels }) => levels.length > 1).length).toBeGreaterThan(20);
    expect(count(({ pairs }) => pairs.some(({ birth, death }) => birth === death))).toBeGreaterThan(20);
    expect(count(({ catalogs }) => catalogs[0].some(({ winds }) => winds))).toBeGreaterThan(10);
    expect(count(({ subhalos }) => subhalos.some(({ depth }) => depth > 1))).toBeGreaterThan(2);
    expect(count(({ subhalos }) => subhalos.some(({ depth, winds }) => depth > 0 && winds))).toBeGreaterThan(0);
  });

  test("pairs, catalogs and subhalos are those of brute force", () => {
    for (const n of cases.keys()) expect(alone[n].answers, `case ${n}`).toEqual(expected[n]);
  });

  test("a tree without the cells below a boundary has the same halos there", () => {
    for (const [n, given] of cases.slice(0, 30).entries()) {
      const { boundary, peak, absolute, minCells } = given.options;
      const [{ halos }] = queryHalos(treeOf(solo, given, boundary), { boundary, peak, absolute, minCells });
      expect(halos, `case ${n}`).toEqual(expected[n].catalogs[0]);
    }
  });

  test.for(
    inThisTier([
      [2, "threads", 20],
      [3, "threads", 12],
      [5, "threads", 12],
      [2, "openmpi", 4],
    ]),
  )("%i ranks on %s, with other boxes, save the same bytes and can query one rank's", async (run, { skip }) => {
    const [ranks, transport, count] = run;
    if (!hasTransport(transport)) skip();
    const chopped = cases.slice(0, count).map((given, n) => ({ ...given, maxGridSize: [4, 2, [8, 1, 3]][n % 3] }));
    const args = { cases: chopped, folder: scratchFolder(), saved };
    const [first, ...others] = await onRanks(ranks, programs, "both", args, transport);
    expect(first.built).toEqual(alone.slice(0, count));
    expect(first.reopened).toEqual(expected.slice(0, count));
    expect(others.flatMap(({ reopened }) => reopened.flatMap(Object.values)).filter(Boolean)).toEqual([]);
  });
});

test("one box, and a fine level of one box, give on five ranks what they do on one", async () => {
  const random = randomFrom(7);
  const { levels } = uniform([12, 12, 12], () => 8 * random() ** 4);
  const fine = levelOf(corners(Box.ofSize(24)), [corners(Box.ofSize(6).shift([18, 0, 4]))], () => 8 * random());
  const rest = { options: { boundary: 2, absolute: true }, boundaries: [2, 4], tileSide: 4 };
  const cases = [
    { levels, maxGridSize: 12, ...rest },
    { levels: [...levels, fine], maxGridSize: 6, ...rest },
  ];
  const [found] = await onRanks(5, programs, "built", { cases, folder: scratchFolder() });
  expect(found).toEqual(built(solo, { cases, folder: scratchFolder() }));
  expect(found[1].answers.catalogs[1]).toEqual(
    findHalos(snapshotOf(solo, cases[1]), { boundary: 4, absolute: true }).halos,
  );
});

describe("by hand", () => {
  const line = (values, rest) =>
    snapshotOf(
      solo,
      uniform([values.length, 1, 1], (i) => values[i], rest),
    );
  const hills = [0, 9, 2, 7, 4, 6, 5, 0, 3, 0];

  test("a lesser peak dies at its highest way to a higher one", () => {
    const tree = buildTree(line(hills));
    const pairs = (query) =>
      persistencePairs(tree, query).pairs.map(({ birth, death, parent }) => [birth, death, parent]);
    expect(pairs()).toEqual([
      [9, null, null],
      [7, 2, 0],
      [6, 4, 1],
      [3, 0, 0],
    ]);
    expect(pairs({ minPersistence: 3, absolute: true }).map(([birth]) => birth)).toEqual([9, 7, 3]);
    // The mean is 3.6.
    expect(pairs({ minPersistence: 1 }).map(([birth]) => birth)).toEqual([9, 7]);
    expect(pairs({ minRatio: 3.6 }).map(([birth]) => birth)).toEqual([9, 3]);
  });

  test("a subhalo has the cells above its saddle, and counts in its parent", () => {
    expect(findSubhalos(buildTree(line(hills)), { boundary: 1, absolute: true }).halos).toMatchObject([
      { id: 1, parent: null, host: 1, depth: 0, saddle: null, mass: 33 },
      { id: 3, parent: 1, host: 1, depth: 1, saddle: 2, mass: 22, center: [5, null, null], winds: false },
      { id: 5, parent: 3, host: 1, depth: 2, saddle: 4, mass: 11 },
      { id: 8, parent: null, host: 8, mass: 3 },
    ]);
  });

  test("cells and ids pass 32 bits in a domain of 4096^3", () => {
    const regions = [0, 4088].map((x) => corners(Box.ofSize(8).shift([x, 4088, 4088])));
    const value = (i, j, k) => ({ "0,4090,4090": 3, "4095,4090,4090": 2, "4094,4090,4090": 7 })[[i, j, k]] ?? 0;
    const tree = buildTree(snapshotOf(solo, { levels: [levelOf(corners(Box.ofSize(4096)), regions, value)] }));
    expect(findSubhalos(tree, { boundary: 1, absolute: true }).halos).toMatchObject([
      { id: 4094 + 4090 * 4096 * 4097, mass: 12, center: [4095.5, 4090.5, 4090.5] },
      { id: 4090 * 4096 * 4097, mass: 3, saddle: 2, center: [0.5, 4090.5, 4090.5] },
    ]);
  });

  test("lists that do not pair up, and options that belong to the tree, are refused", () => {
    const tree = buildTree(line(hills));
    expect(() => queryHalos(tree, { boundary: [1, 2, 3], peak: [4, 5] })).toThrow(/3 boundaries and 2 peaks/);
    expect(() => queryHalos(tree, { connectivity: 6 })).toThrow(/no option "connectivity"/);
    expect(() => persistencePairs(buildTree(line([1, -1])), { minPersistence: 1 })).toThrow(/mean of density is 0/);
  });
});
