import fc from "fast-check";
import { expect, test } from "vitest";
import { Box, BoxArray, DistributionMap, fillPhysicalBoundary, Geometry, MultiFab } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { boxes, SEEDED, vectors } from "./arbitraries.ts";

const comm = Communicator.solo();
const inside = (n: number, [i, j, k]: number[]): number => 5000 + i + 20 * j + 400 * k + n / 2;

/** Folds an index back into the domain, one reflection at a time. An axis with no conditions is periodic. */
function unfolded(n: number, cell: number[], domain: Box, conditions: (string[] | undefined)[]): number {
  const axis = [2, 1, 0].find((a) => cell[a] < domain.lo[a] || cell[a] > domain.hi[a]);
  if (axis === undefined) return inside(n, cell);
  const low = cell[axis] < domain.lo[axis];
  const [edge, outward] = low ? [domain.lo[axis], -1] : [domain.hi[axis], 1];
  const condition = conditions[axis]?.[(n + Number(low)) % 2];
  const at = (index: number): number => unfolded(n, cell.with(axis, index), domain, conditions);
  if (condition === undefined) return at(cell[axis] - outward * domain.size[axis]);
  if (condition === "outflow") return at(edge);
  return (condition === "odd" ? -1 : 1) * at(2 * edge + outward - cell[axis]);
}

test("every ghost cell, edges and corners too, is a reflection of a valid one, even in a thin domain", () => {
  const condition = fc.constantFrom("outflow", "even", "odd");
  const axis = fc.option(fc.tuple(condition, condition), { nil: undefined, freq: 3 });
  const property = fc.property(
    boxes(1, 6),
    vectors(1, 5),
    vectors(0, 4),
    fc.tuple(axis, axis, axis),
    (domain, maxGridSize, ghosts, conditions) => {
      const geometry = new Geometry(domain, { periodic: conditions.map((pair) => pair === undefined) });
      const chopped = BoxArray.chop(domain, { maxGridSize });
      const data = new MultiFab(comm, chopped, DistributionMap.balanced(chopped, 1), { components: 2, ghosts });
      for (const n of [0, 1]) data.setEach((...cell: number[]) => inside(n, cell), n);
      data.fillBoundary(geometry);
      fillPhysicalBoundary(
        data,
        geometry,
        ({ component, axis, side }) => conditions[axis][(Number(component) + Number(side === "lo")) % 2],
      );
      const wrong: string[] = [];
      for (const fab of data.localFabs()) {
        fab.box.grow(ghosts).forEachCell((...cell: number[]) => {
          for (const n of [0, 1])
            if (fab.read(n).get(...cell) !== unfolded(n, cell, domain, conditions)) wrong.push(`${cell}`);
        });
      }
      expect(wrong).toEqual([]);
    },
  );
  fc.assert(property, SEEDED);
});

test("a function is given the ghost cell's centre and the time", () => {
  const geometry = new Geometry(Box.ofSize([4, 2, 1]), { lo: [1, 0, 0], hi: [3, 1, 1], periodic: [false, true, true] });
  const data = new MultiFab(comm, new BoxArray([geometry.domain]), new DistributionMap([0]), { ghosts: [2, 0, 0] });
  data.setEach((i: number) => i);
  const inflow = ([x, y]: number[], time: number): number => x + 10 * y + time;
  fillPhysicalBoundary(data, geometry, ({ side }) => (side === "lo" ? inflow : "odd"), 100);
  expect([...data.fab(0).read().data.slice(8)]).toEqual([107.75, 108.25, 0, 1, 2, 3, -3, -2]);
});
