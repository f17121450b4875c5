// `bench/scale/traffic.js` counts every task, on up to 64 ranks.
import { beforeAll, expect, test } from "vitest";
import { latticeOf, trafficOn } from "./traffic.js";

const [TASKS, SIDE] = [["spectrum", "pdf"], 16];

let two: Awaited<ReturnType<typeof trafficOn>>;
let eight: typeof two;

beforeAll(async () => {
  two = await trafficOn(2, TASKS, SIDE);
  eight = await trafficOn(8, TASKS, SIDE);
});

test("the ranks' boxes fill a domain that is as near a cube as can be", () => {
  expect([2, 8, 12, 27].map((ranks) => latticeOf(ranks).toSorted().join(""))).toEqual(["112", "222", "223", "333"]);
});

test.each(["step", ...TASKS])("the collectives of %s cost their busiest rank log P messages", (part) => {
  const busiest = (run) => Math.max(...run[part].map(({ kinds }) => kinds.tree.messages));
  expect(busiest(two)).toBeGreaterThan(0);
  expect(busiest(eight)).toBe(3 * busiest(two));
});

test.each(["step", "spectrum"])("in %s, rank 0 receives about as much as the others", (part) => {
  const [first, ...others] = eight[part].map(({ receives }) => receives);
  expect(Math.min(...others)).toBeGreaterThan(4 * SIDE ** 3);
  expect(first).toBeLessThan(1.25 * Math.max(...others));
});
