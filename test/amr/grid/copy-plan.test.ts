import fc from "fast-check";
import { expect, test } from "vitest";
import { Box, BoxArray, CopyPlan, DistributionMap, Geometry, MultiFab } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { onRanks, RANK_COUNTS } from "../../support/ranks.js";
import { boxes, SEEDED, vectors } from "./arbitraries.ts";
import { cancelling, geometryOf, label, layoutOf, wrapped } from "./copy-programs.js";

const programs = new URL("copy-programs.js", import.meta.url);

type Vector = number[];
type Side = { boxes: [Vector, Vector, number][]; ghosts: Vector };
type Spec = { domain: Vector[]; periodic: boolean[]; type: Vector; source: Side; target: Side };

/** Some of the boxes of a domain, with any owners. The ghosts are often wider than the domain. */
const sides = (domain: Box) =>
  vectors(2, 5).chain((maxGridSize) => {
    const all = [...BoxArray.chop(domain, { maxGridSize })].map(({ lo, hi }) => fc.nat(29).map((n) => [lo, hi, n]));
    const some = fc.tuple(...all).chain((list) => fc.shuffledSubarray(list, { minLength: Math.ceil(list.length / 2) }));
    return fc.record({ boxes: some, ghosts: vectors(0, 3) });
  });

const specs = boxes(1, 6).chain((domain) =>
  fc.record({
    domain: fc.constant([domain.lo, domain.hi]),
    periodic: fc.tuple(fc.boolean(), fc.boolean(), fc.boolean()),
    type: vectors(0, 1),
    source: sides(domain),
    target: sides(domain),
  }),
);

const FAR: Side = {
  boxes: [
    [[0, 0, 0], [2, 2, 2], 0],
    [[4093, 4093, 4093], [4095, 4095, 4095], 1],
    [[4093, 0, 4093], [4095, 2, 4095], 2],
    [[4093, 3, 4092], [4095, 4, 4095], 2],
  ],
  ghosts: [2, 2, 2],
};
const HUGE: Spec = {
  domain: [
    [0, 0, 0],
    [4095, 4095, 4095],
  ],
  periodic: [true, true, true],
  type: [0, 0, 1],
  source: FAR,
  target: { boxes: FAR.boxes.toReversed(), ghosts: [3, 1, 2] },
};

const NONE = [0, 0, 0];

/** The indices of one of a side's boxes, with i fastest. */
function indices([lo, hi]: Side["boxes"][number], ghosts: Vector, type: Vector): Vector[] {
  const cells: Vector[] = [];
  const low = lo.map((n, a) => n - ghosts[a]);
  const high = hi.map((n, a) => n + ghosts[a] + type[a]);
  for (let k = low[2]; k <= high[2]; k++) {
    for (let j = low[1]; j <= high[1]; j++) for (let i = low[0]; i <= high[0]; i++) cells.push([i, j, k]);
  }
  return cells;
}

/** What `copyAll` must give, worked out one cell at a time. */
function bruteForce(spec: Spec): string[][][] {
  const { source, target, type } = spec;
  /** The sum of the source's values that lie at the same place as a cell, if there are any. */
  const lookUp = (ghosts: Vector, kind: Vector) => {
    const sums = new Map<string, number>();
    source.boxes.forEach((box, index) => {
      for (const cell of indices(box, ghosts, kind)) {
        for (const n of [0, 1]) {
          const key = `${n} ${wrapped(cell, spec)}`;
          sums.set(key, (sums.get(key) ?? 0) + label(index, n, cell));
        }
      }
    });
    return (n: number, cell: Vector): number | undefined => sums.get(`${n} ${wrapped(cell, spec)}`);
  };
  const table = (side: Side, kind: Vector, value: (box: number, n: number, cell: Vector) => number): string[][] =>
    side.boxes.map((box, index) =>
      [0, 1].map((n) => `${indices(box, side.ghosts, kind).map((at) => value(index, n, at))}`),
    );
  const valid = lookUp(NONE, NONE);
  const withGhosts = lookUp(source.ghosts, NONE);
  const validFaces = lookUp(NONE, type);
  const allFaces = lookUp(source.ghosts, type);
  const inside = (box: number, cell: Vector): boolean =>
    cell.every((n, a) => n >= source.boxes[box][0][a] && n <= source.boxes[box][1][a]);
  return [
    table(source, NONE, (box, n, cell) => valid(n, cell) ?? label(box, n, cell)),
    table(source, NONE, (box, n, cell) => (inside(box, cell) ? Number(withGhosts(n, cell)) : label(box, n, cell))),
    table(target, NONE, (box, n, cell) => valid(n, cell) ?? -label(box, n, cell)),
    table(target, type, (box, n, cell) => (allFaces(n, cell) ?? 0) - label(box, n, cell)),
    table(source, type, (_, n, cell) => (validFaces(n, cell) === undefined ? -1 : label(0, n, wrapped(cell, spec)))),
  ];
}

const cases: Spec[] = [...fc.sample(specs, { ...SEEDED, numRuns: 40 }), HUGE];
const expected = cases.map(bruteForce);

test.each(RANK_COUNTS)("fillBoundary, sumBoundary and parallelCopy match brute force on %i ranks", async (ranks) => {
  const [results] = await onRanks(ranks, programs, "copyAll", { cases });
  for (const [n, spec] of cases.entries()) expect(results[n], JSON.stringify(spec)).toEqual(expected[n]);
});

test("what each rank sends is what its peer expects, and all ranks together do one rank's copies", () => {
  const property = fc.property(specs, fc.integer({ min: 2, max: 7 }), (spec, ranks) => {
    const options = { geometry: geometryOf(spec), sourceGhosts: spec.source.ghosts, targetGhosts: spec.target.ghosts };
    const plansOn = (size: number): CopyPlan[] => {
      const [source, target] = [spec.source, spec.target].map((side) => layoutOf(side, spec.type, size));
      return Array.from({ length: size }, (_, rank) => CopyPlan.between(source, target, rank, options));
    };
    const text = (records: object[] = []): string[] => records.map((record) => JSON.stringify(record));
    const plans = plansOn(ranks);
    for (const from of plans.keys()) {
      for (const to of plans.keys())
        expect(text(plans[from].sends.get(to))).toEqual(text(plans[to].receives.get(from)));
    }
    const all = plans.flatMap(({ local, receives }) => [local, ...receives.values()].flat());
    expect(text(all).sort()).toEqual(text(plansOn(1)[0].local).sort());
  });
  fc.assert(property, { ...SEEDED, numRuns: 40 });
});

test("a plan is made once for two layouts, and again for other options", () => {
  const layout = layoutOf(FAR, NONE, 1);
  const plan = (periodic: boolean[]): CopyPlan =>
    CopyPlan.between(layout, { ...layout }, 0, { geometry: geometryOf({ ...HUGE, periodic }), targetGhosts: 1 });
  expect(plan([true, true, true])).toBe(plan([true, true, true]));
  expect(plan([true, false, true]).local.length).toBeLessThan(plan([true, true, true]).local.length);
});

test("long rows and whole planes are copied", () => {
  const comm = Communicator.solo();
  const domain = Box.ofSize([130, 3, 4]);
  const on = (maxGridSize: number | number[], ghosts: number | number[]): MultiFab => {
    const chopped = BoxArray.chop(domain, { maxGridSize });
    return new MultiFab(comm, chopped, DistributionMap.balanced(chopped, 1), { ghosts });
  };
  const chain = [on(200, 0), on([200, 2, 2], [0, 1, 1]), on(200, 1), on(50, 0), on(200, 0)];
  chain[0].setEach((i: number, j: number, k: number) => 1 + domain.ordinal(i, j, k));
  for (let n = 1; n < chain.length; n++) chain[n].parallelCopy(chain[n - 1]);
  expect(chain[4].fab(0).read().data).toEqual(chain[0].fab(0).read().data);
});

test("a copy that does not fit is refused", () => {
  const { boxes: array, owners } = layoutOf(FAR, NONE, 1);
  const data = new MultiFab(Communicator.solo(), array, owners, { ghosts: 1 });
  expect(() => data.fillBoundary(new Geometry(Box.ofSize(4096)), 2)).toThrow("more ghost cells");
  expect(() => data.parallelCopy(data.like({ components: 2 }))).toThrow("2 components into 1");
  expect(() => data.readOnly().parallelCopy(data)).toThrow("read-only");
});

test.each(RANK_COUNTS)("a sum is exact and takes no ghost cell, on %i ranks", async (ranks) => {
  const size = [150, 7, 6];
  const layouts = [200, [200, 3, 2], 5].flatMap((maxGridSize) =>
    [0, 2, [0, 1, 0], [0, 0, 1], [1, 0, 0]].map((ghosts) => ({ maxGridSize, ghosts })),
  );
  const values = indices([NONE, size.map((n) => n - 1), 0], NONE, NONE).map((cell) => cancelling(...cell));
  // Only the plane j = 0 is left: the sum of i + k.
  const exact = [6 * ((150 * 149) / 2) + 150 * 15, Math.min(...values), Math.max(...values)];
  for (const results of await onRanks(ranks, programs, "sumAll", { size, layouts })) {
    expect(results).toEqual(layouts.map(() => exact));
  }
});
