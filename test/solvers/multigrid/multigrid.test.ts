import { describe, expect, test } from "vitest";
import { Box, BoxArray, DistributionMap, Geometry, MultiFab } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { SimulationError } from "#src/errors";
import { Multigrid } from "#src/solvers/index";
import { IS_FULL } from "../../support/optional.js";
import { inThisTier, onRanks } from "../../support/ranks.js";
import { setUp, solve, WALLS } from "./poisson-problems.js";

const comm = Communicator.solo();
const programs = new URL("poisson-problems.js", import.meta.url);

type Solved = ReturnType<typeof setUp>;
type Cell = [number, number, number];

/** Visits the cells that no finer level covers. */
function forEachLeaf({ levels }: Solved, visit: (level: number, box: number, cell: Cell) => void): void {
  levels.forEach(({ geometry, boxes }, level: number) => {
    const finer = levels[level + 1];
    const ratio = finer?.geometry.domain.size.map((cells: number, a: number) => cells / geometry.domain.size[a]);
    const covered = finer?.boxes.map((box: Box) => box.coarsen(ratio)) ?? new BoxArray([]);
    [...boxes].forEach((box, index) => {
      for (const part of covered.complementIn(box)) part.forEachCell((...cell: Cell) => visit(level, index, cell));
    });
  });
}

/** The greatest errors of the potential, and of its centred gradient, which reads the ghost cells. */
function errorsOf(solved: Solved): { potential: number; gradient: number } {
  const { levels, phi, exact } = solved;
  const errors = { potential: 0, gradient: 0 };
  forEachLeaf(solved, (level, box, cell) => {
    const { geometry } = levels[level];
    const array = phi[level].fab(box).read();
    const errorAt = (axis: number, step: number): number => {
      const at = cell.with(axis, cell[axis] + step);
      return array.get(...at) - exact.value(geometry.cellCenter(...at));
    };
    errors.potential = Math.max(errors.potential, Math.abs(errorAt(0, 0)));
    // A coarse cell's neighbour may be covered, and so a mean: a difference from that is only first order.
    for (const axis of level === levels.length - 1 ? [0, 1, 2] : []) {
      const gradient = (errorAt(axis, 1) - errorAt(axis, -1)) / (2 * geometry.cellSize[axis]);
      errors.gradient = Math.max(errors.gradient, Math.abs(gradient));
    }
  });
  return errors;
}

describe("accuracy", () => {
  const orders = (problem: object, sizes: number[]): number[] => {
    const [coarse, fine] = sizes.map((size) => errorsOf(solve(comm, { ...problem, size }, { tolerance: 1e-7 })));
    return [Math.log2(coarse.potential / fine.potential), Math.log2(coarse.gradient / fine.gradient)];
  };

  test.each(Object.keys(WALLS))("second order across a coarse-fine boundary, with %s faces", (walls) => {
    const [potential, gradient] = orders({ walls, refine: [[2, "ragged"]] }, [16, 32]);
    expect(potential).toBeGreaterThan(1.85);
    expect(gradient).toBeGreaterThan(1.7);
  });

  test.each([
    ["at ratio 4", { walls: "mixed", refine: [[4, "ragged"]] }],
    ["on a fine level alone", { walls: "mixed", refine: [[2, "ragged"]], alone: true }],
    [
      "on three levels",
      {
        walls: "dirichlet",
        refine: [
          [2, "cube"],
          [2, "core"],
        ],
      },
    ],
  ])("second order %s", (_, problem) => {
    expect(Math.min(...orders(problem, [16, 32]))).toBeGreaterThan(1.7);
  });

  test.each([
    { refine: [[2, "ragged"]], maxGridSize: 5 },
    { refine: [[4, "ragged"]], lengths: [1, 1.5, 0.75] },
    { refine: [[2, "ragged"]], alone: true, corner: [-3, 5, -16] },
  ])("a quadratic is exact, ghost cells and all: %j", (problem) => {
    const errors = errorsOf(
      solve(comm, { ...problem, size: 32, walls: "valued", source: "quadratic" }, { tolerance: 0 }),
    );
    expect(errors.potential).toBeLessThan(1e-12);
    expect(errors.gradient).toBeLessThan(1e-11);
  });

  test("the FFT in place of V-cycles gives the same answer", () => {
    const problem = { size: 16, refine: [[2, "ragged"]], source: "noise" };
    const [plain, fft] = [false, true].map((fft) => solve(comm, { ...problem, fft }));
    let worst = 0;
    forEachLeaf(plain, (level, box, cell) => {
      const [a, b] = [plain, fft].map(({ phi }) =>
        phi[level]
          .fab(box)
          .read()
          .get(...cell),
      );
      worst = Math.max(worst, Math.abs(a - b));
    });
    expect(worst).toBeLessThan(1e-8 * plain.phi[0].max());
    expect(solve(comm, { size: 16, source: "noise", fft: true }).cycles).toBe(1);
  });
});

describe("a cycle gains a factor of 10", () => {
  const gainOf = (problem: object): number => {
    const { residuals, cycles } = solve(comm, { source: "noise", ...problem }, { tolerance: 1e-8 });
    return (residuals[0] / residuals[cycles]) ** (1 / cycles);
  };

  test.each(IS_FULL ? [16, 32, 64, 128] : [16, 32])("on %i^3 cells", (size) => {
    for (const walls of size < 128 ? Object.keys(WALLS) : ["mixed"]) {
      expect(gainOf({ size, walls }), walls).toBeGreaterThan(20);
    }
  });

  test.each([
    { size: 16, refine: [[2, "ragged"]] },
    { size: 48, refine: [[2, "ragged"]] },
    { size: 16, refine: [[4, "ragged"]] },
    { size: 16, refine: [[2, "speckled"]] },
    { size: 16, refine: [[4, "speckled"]] },
    { size: 16, refine: [[2, "all"]] },
    {
      size: 16,
      refine: [
        [2, "cube"],
        [4, "core"],
      ],
    },
    { size: 32, refine: [[2, "ragged"]], alone: true },
    { size: 16, refine: [[4, "speckled"]], alone: true },
    { size: 64, refine: [[2, "sheet"]], alone: true },
    { size: [15, 21, 9] },
    { size: [40, 12, 24], maxGridSize: 7, corner: [-3, 1, 5] },
    { size: [64, 4, 4] },
    { size: [64, 1, 32], refine: [[4, "ragged"]] },
    { size: [1, 256, 1], refine: [[2, "cube"]] },
    { size: 16, lengths: [1, 4, 2], refine: [[2, "ragged"]] },
    { size: 32, lengths: [1, 16, 16] },
    { size: [2, 1, 3] },
  ])("%j", (problem) => {
    for (const walls of ["periodic", "dirichlet", "neumann", "mixed"]) {
      expect(gainOf({ ...problem, walls }), walls).toBeGreaterThan(10);
    }
  });
});

test("the bits do not depend on ranks or boxes", async () => {
  const problems = [
    { size: 16, refine: [[2, "ragged"]] },
    { size: 16, refine: [[2, "speckled"]], fft: true },
    {
      size: 16,
      refine: [
        [2, "cube"],
        [2, "core"],
      ],
      walls: "neumann",
    },
    { size: 16, refine: [[4, "ragged"]], walls: "mixed", alone: true },
    { size: [48, 40, 36], walls: "mixed", corner: [-3, 1, 5] },
    { size: [9, 7, 5] },
    { size: [32, 1, 16], lengths: [1, 1, 2], refine: [[4, "ragged"]], walls: "valued" },
  ].map((problem) => ({ source: "noise", ...problem }));
  const [expected] = await onRanks(1, programs, "fingerprints", { problems, maxGridSize: 64 });
  const choppings = inThisTier([
    [1, [2, 64, 5]],
    [2, 16],
    [3, 7],
    [5, [12, 64, 9]],
  ]);
  for (const [ranks, maxGridSize] of choppings) {
    for (const result of await onRanks(ranks, programs, "fingerprints", { problems, maxGridSize })) {
      expect(result, `${ranks} ranks`).toEqual(expected);
    }
  }
});

describe("a solve", () => {
  const problem = { size: 16, refine: [[2, "ragged"]], source: "noise" };
  const covered = [3, 3, 3];

  test("of a singular problem ignores the source's mean and covered cells, and gives a potential with no mean", () => {
    const made = setUp(comm, problem);
    const { solver, phi, rhs, levels } = made;
    let total = 0;
    forEachLeaf(made, (level, box, cell) => {
      const array = rhs[level].fab(box).write();
      array.set(...cell, array.get(...cell) + 500);
      total += array.get(...cell) * levels[level].geometry.cellVolume;
    });
    rhs[0]
      .fab(0)
      .write()
      .set(...covered, Number.NaN);
    for (const data of phi) data.fill(1e9);
    const before = rhs[1].sum();
    solver.solve(phi, rhs);

    let mean = 0;
    let worst = 0;
    forEachLeaf(made, (level, box, cell) => {
      const array = phi[level].fab(box).read();
      const { cellVolume, cellSize } = levels[level].geometry;
      mean += array.get(...cell) * cellVolume;
      if (level === 0) return;
      const steps = [0, 1, 2].flatMap((axis) => [-array.stride(axis), array.stride(axis)]);
      const sum = steps.reduce((sum, step) => sum + array.data[array.index(...cell) + step] - array.get(...cell), 0);
      worst = Math.max(
        worst,
        Math.abs(
          sum / cellSize[0] ** 2 -
            rhs[1]
              .fab(box)
              .read()
              .get(...cell) +
            total,
        ),
      );
    });
    expect(Math.abs(mean)).toBeLessThan(1e-13);
    expect(worst).toBeLessThan(1e-10 * 5000);
    expect(rhs[1].sum()).toBe(before);
    expect(
      rhs[0]
        .fab(0)
        .read()
        .get(...covered),
    ).toBeNaN();
  });

  test("leaves the mean of the fine cells in a covered cell", () => {
    const { phi, levels } = solve(comm, problem);
    const fine = phi[1].fab(levels[1].boxes.find(6, 6, 6)).read();
    let sum = 0;
    new Box([6, 6, 6], [7, 7, 7]).forEachCell((...cell: Cell) => {
      sum += fine.get(...cell);
    });
    expect(
      phi[0]
        .fab(0)
        .read()
        .get(...covered),
    ).toBeCloseTo(sum / 8, 12);
  });

  test("that starts from the answer takes no cycle", () => {
    const { solver, phi, rhs } = solve(comm, problem);
    expect(solver.solve(phi, rhs, { tolerance: 1e-9 }).cycles).toBe(0);
  });

  test("with a uniform source in a periodic box gives zero", () => {
    const { solver, phi, rhs } = setUp(comm, { size: [6, 7, 9] });
    rhs[0].fill(0.1);
    expect(solver.solve(phi, rhs).cycles).toBe(0);
    expect([phi[0].min(), phi[0].max()]).toEqual([0, 0]);
  });

  test("with no source measures against the first residual, and stops at round-off when run again", () => {
    const { solver, phi, rhs } = setUp(comm, { ...problem, walls: "valued" });
    for (const data of rhs) data.fill(0);
    const { residuals } = solver.solve(phi, rhs);
    expect(residuals[0]).toBe(1);
    expect(residuals.at(-1)).toBeLessThan(1e-10);
    expect(solver.solve(phi, rhs).cycles).toBeLessThan(8);
  });

  test("works in any units", () => {
    const { solver, phi, rhs } = setUp(comm, { size: 12, lengths: [3e25, 3e25, 3e25] });
    rhs[0].setEach((i: number) => (i === 0 ? 1e-150 : 0));
    expect(solver.solve(phi, rhs).cycles).toBeLessThan(10);
  });

  test("that runs out of cycles says how far it got", () => {
    const run = (): unknown => solve(comm, problem, { maxCycles: 2 });
    expect(run).toThrow(SimulationError);
    expect(run).toThrow(/not converge: the relative residual is \d\.\d\de-[34] after 2 cycles, .* tolerance is 1e-10/);
  });

  test.each([Number.NaN, Infinity])("stops at once at %d, and the solver is still fit for use", (bad) => {
    const { solver, phi, rhs } = setUp(comm, problem);
    const array = rhs[1].fab(0).write();
    array.data[0] = bad;
    expect(() => solver.solve(phi, rhs)).toThrow(/residual is NaN after 0 cycles.*not all finite/);
    array.data[0] = 0;
    expect(solver.solve(phi, rhs).cycles).toBeLessThan(10);
  });
});

describe("what cannot be solved is refused:", () => {
  const geometry = new Geometry(Box.ofSize(8));
  const levelOf = (ratio: number, lo: number, hi: number): object => ({
    geometry: geometry.refine(ratio),
    boxes: new BoxArray([new Box([lo, lo, lo], [hi, hi, hi])]),
    owners: new DistributionMap([0]),
  });
  const base = levelOf(1, 0, 7);

  test.each([
    ["coarser", [levelOf(2, 4, 11)]],
    ["refined by 2 or 4", [base, levelOf(3, 6, 11)]],
    ["whole cells", [base, levelOf(2, 3, 10)]],
    ["not properly nested", [base, levelOf(2, 4, 11), levelOf(4, 8, 15)]],
    ["at least one level", []],
  ])("%s", (message, levels) => {
    expect(() => new Multigrid(comm, levels)).toThrow(message);
  });

  test("a misspelt boundary", () => {
    const walled = { ...base, geometry: new Geometry(Box.ofSize(8), { periodic: [true, false, true] }) };
    expect(() => new Multigrid(comm, [walled], { boundary: () => "Neumann" })).toThrow('not "Neumann"');
  });

  test("data on other boxes, or no coarse potential", () => {
    const fine = levelOf(2, 4, 11);
    const [onBase, onFine] = [base, fine].map(({ boxes, owners }) => new MultiFab(comm, boxes, owners, { ghosts: 1 }));
    const solver = new Multigrid(comm, [fine], { coarser: base });
    expect(() => solver.solve([onFine], [onBase], { coarse: onBase })).toThrow("rhs[0] must be");
    expect(() => solver.solve([onFine], [onFine])).toThrow("coarse must be");
  });
});
