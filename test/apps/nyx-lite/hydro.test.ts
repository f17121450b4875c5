import { describe, expect, test } from "vitest";
import { figure, largest, mean, relativeError, sum } from "../../support/numbers.js";
import { cube, evolve, finish, PERIODIC, row, start, valuesOf } from "./evolve.js";
import { exactDensities, meanDistance } from "./exact-riemann.js";

const INFLOW = 1;
const OUTFLOW = 2;
const SYMMETRY = 3;
const SLIP_WALL = 4;
const NO_SLIP_WALL = 5;
const SOD = { left: [1, 0, 1], right: [0.125, 0, 0.1], gamma: 1.4, time: 0.2 };

describe.each([
  ["parabolic", 1],
  ["linear", 0],
])("with %s profiles", (_, ppm) => {
  const tube = ({ left, right, gamma, time, cells, membrane = 0.5 }, axis = 0) => ({
    ...row(cells, axis),
    ...Object.fromEntries(
      ["rho", "u", "p"].flatMap((q, n) => [
        [`prob.${q}_l`, left[n]],
        [`prob.${q}_r`, right[n]],
      ]),
    ),
    "nyx.problem": "sod",
    "nyx.ppm_type": ppm,
    "nyx.gamma": gamma,
    "nyx.init_shrink": 0.1,
    "prob.idir": axis + 1,
    "prob.frac": membrane,
    stop_time: time,
  });
  const errorOf = (problem): number =>
    meanDistance(valuesOf(evolve(tube(problem)), "density"), exactDensities(problem));

  test("Sod's tube converges to the exact solution", () => {
    const [coarse, fine] = [32, 256].map((cells) =>
      figure(`density error on ${cells} cells`, errorOf({ ...SOD, cells })),
    );
    expect(coarse).toBeLessThan(0.009);
    expect(fine).toBeLessThan(coarse / 6);
  });

  test.each([
    ["a transonic rarefaction", { ...SOD, left: [1, 0.75, 1], membrane: 0.3 }, 0.002],
    [
      "two rarefactions that leave a near vacuum",
      { left: [1, -2, 0.4], right: [1, 2, 0.4], gamma: 1.4, time: 0.15 },
      0.006,
    ],
    ["a pressure ratio of 1e5", { left: [1, 0, 1000], right: [1, 0, 0.01], gamma: 1.4, time: 0.012 }, 0.07],
    [
      "cold streams that meet at Mach 800",
      { left: [1, 1, 1e-6], right: [1, -1, 1e-6], gamma: 5 / 3, time: 0.6 },
      0.025,
    ],
  ])("so does %s", (_, problem, limit) => {
    expect(figure("density error", errorOf({ ...problem, cells: 200 }))).toBeLessThan(limit);
  });

  test("a tube is the same along x, y and z, and when turned round", () => {
    const [x, y, z] = [0, 1, 2].map((axis) => evolve(tube({ ...SOD, cells: 32 }, axis)));
    const turned = evolve(tube({ ...SOD, left: SOD.right, right: SOD.left, cells: 32 }));
    expect([valuesOf(y, "ymom"), valuesOf(z, "zmom")]).toEqual([valuesOf(x, "xmom"), valuesOf(x, "xmom")]);
    expect(meanDistance(valuesOf(turned, "density").reverse(), valuesOf(x, "density"))).toBeLessThan(1e-14);
  });

  test("an oblique sound wave on a moving gas converges at second order", () => {
    const velocity = [0.3, -0.2, 0.4];
    // The time for the crests to move half a wavelength, after which the wave is its own negative.
    const halfPeriod = 0.5 / (Math.sqrt(3) + sum(velocity));
    const errors = [16, 32].map((cells) => {
      const wave = { "nyx.problem": "sound-wave", "prob.mode": [1, 1, 1], "prob.velocity": velocity };
      const amr = start({ ...cube(cells), ...PERIODIC, ...wave, "nyx.ppm_type": ppm, stop_time: halfPeriod });
      const expected = valuesOf(amr, "density").map((density) => 2 - density);
      return figure(
        `error over amplitude on ${cells}^3`,
        meanDistance(valuesOf(finish(amr), "density"), expected) / 1e-6,
      );
    });
    expect(errors[0]).toBeLessThan(0.05);
    expect(figure("order", Math.log2(errors[0] / errors[1]))).toBeGreaterThan(1.9);
  });

  test("mass, momentum and energy are conserved to round-off as a strong wave breaks", () => {
    const wave = { "prob.mode": [1, 2, -1], "prob.velocity": [0.5, 1, -2], "prob.amplitude": 0.45 };
    const amr = start({
      ...cube(12),
      ...PERIODIC,
      ...wave,
      "nyx.problem": "sound-wave",
      "nyx.ppm_type": ppm,
      max_step: 40,
    });
    const totals = (): number[] =>
      ["density", "xmom", "ymom", "zmom", "rho_E"].map((name) => amr.snapshot().field(name).sum());
    const before = totals();
    finish(amr);
    expect(figure("drift", largest(totals().map((total, n) => relativeError(total, before[n]))))).toBeLessThan(1e-14);
  });

  describe("Sedov's blast", () => {
    const blast = { "nyx.problem": "sedov", "nyx.ppm_type": ppm, "nyx.cfl": 0.5, "nyx.init_shrink": 0.1 };

    test("is symmetric, and has the similarity solution's radius", () => {
      const n = 24;
      const time = 0.04;
      const amr = start({ ...blast, ...cube(n), "prob.r_init": 0.08, stop_time: time });
      const energy = mean(valuesOf(amr, "rho_E"));
      const density = valuesOf(finish(amr), "density");
      const at = (i: number, j: number, k: number): number => density[i + n * (j + n * k)];
      const asymmetry = [];
      const moments = [];
      amr.snapshot().geometry.domain.forEachCell((i, j, k) => {
        asymmetry.push(
          ...[at(j, k, i), at(j, i, k), at(n - 1 - i, j, k)].map((other) => Math.abs(other - at(i, j, k))),
        );
        moments.push((at(i, j, k) - 1) * sum([i, j, k].map((index) => ((index + 0.5) / n - 0.5) ** 2)));
      });
      expect(figure("asymmetry", largest(asymmetry))).toBeLessThan(1e-12);
      expect(energy).toBeCloseTo(1, 1);
      // In the similarity solution for gamma = 5/3 the integral of (density - 1) r^2 is 0.988 R^5. A shock that is
      // smeared over this coarse grid reads large: by 6.95% in Nyx with parabolic profiles.
      const radius = (mean(moments) / 0.988) ** 0.2;
      expect(figure("error in radius", relativeError(radius, 1.1517 * (energy * time * time) ** 0.2))).toBeLessThan(
        0.07,
      );
    });

    test("keeps its mass and energy between walls", () => {
      const walls = {
        "nyx.lo_bc": [SYMMETRY, SLIP_WALL, NO_SLIP_WALL],
        "nyx.hi_bc": [NO_SLIP_WALL, SYMMETRY, SLIP_WALL],
      };
      const amr = start({ ...blast, ...cube(8), ...walls, "prob.r_init": 0.2, stop_time: 0.6 });
      const energy = mean(valuesOf(amr, "rho_E"));
      finish(amr);
      expect(valuesOf(amr, "pressure")[0]).toBeGreaterThan(0.1);
      expect(figure("mass drift", relativeError(mean(valuesOf(amr, "density")), 1))).toBeLessThan(1e-13);
      expect(figure("energy drift", relativeError(mean(valuesOf(amr, "rho_E")), energy))).toBeLessThan(1e-13);
    });
  });

  test.each([SYMMETRY, SLIP_WALL, NO_SLIP_WALL])(
    "a cold stream reflects from boundary %i as from its mirror image",
    (wall) => {
      const stream = { left: [1, 1, 1e-6], right: [1, 1, 1e-6], gamma: 5 / 3, time: 0.9, cells: 100 };
      const amr = evolve({ ...tube(stream), "nyx.lo_bc": [INFLOW, 2, 2], "nyx.hi_bc": [wall, 2, 2] });
      const density = valuesOf(amr, "density");
      expect(mean(density)).toBeCloseTo(1.9, 12);
      expect(
        figure(
          "density error",
          meanDistance(density, exactDensities({ ...stream, right: [1, -1, 1e-6], membrane: 1 })),
        ),
      ).toBeLessThan(0.03);
    },
  );

  test("inflow holds the initial state beyond the boundary, and outflow does not", () => {
    const problem = { left: [2, 3, 1], right: [1, 3, 1], gamma: 1.4, time: 0.2, cells: 50, membrane: 0 };
    const massWith = (code: number): number =>
      mean(valuesOf(evolve({ ...tube(problem), "nyx.lo_bc": [code, 2, 2] }), "density"));
    expect([massWith(INFLOW), massWith(OUTFLOW)]).toEqual([expect.closeTo(1.6, 10), 1]);
  });
});
