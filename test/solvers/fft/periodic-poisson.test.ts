import { expect, test } from "vitest";
import { Box, Geometry } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { PeriodicPoisson } from "#src/solvers/index";
import { fieldOn, noise, valuesOf } from "./programs.js";

const comm = Communicator.solo();

test.each([
  [16, 16, 16],
  [15, 8, 22],
  [67, 1, 6],
  [1, 9, 2],
  [1, 1, 1],
])("the 7-point stencil gives back the source on %i x %i x %i cells", (...size) => {
  const domain = Box.ofSize(size).shift([-3, 0, 5]);
  const geometry = new Geometry(domain, { hi: [3, 2, 5] });
  const rhs = fieldOn(comm, domain, 8, (i: number, j: number, k: number) => 2 + noise(i, j, k));
  const phi = fieldOn(comm, domain, 16, () => 0, 1);
  new PeriodicPoisson(comm, geometry).solve(rhs, phi, -3);
  phi.fillBoundary(geometry);

  const mean = rhs.sum() / domain.numPoints;
  const [dx, dy, dz] = geometry.cellSize;
  let worst = 0;
  for (const fab of phi.localFabs()) {
    const p = fab.read();
    fab.box.forEachCell((i: number, j: number, k: number) => {
      const laplacian =
        (p.get(i - 1, j, k) - 2 * p.get(i, j, k) + p.get(i + 1, j, k)) / dx ** 2 +
        (p.get(i, j - 1, k) - 2 * p.get(i, j, k) + p.get(i, j + 1, k)) / dy ** 2 +
        (p.get(i, j, k - 1) - 2 * p.get(i, j, k) + p.get(i, j, k + 1)) / dz ** 2;
      worst = Math.max(worst, Math.abs(laplacian + 3 * (2 + noise(i, j, k) - mean)));
    });
  }
  expect(worst).toBeLessThan(1e-12);
  expect(Math.abs(phi.sum() / domain.numPoints)).toBeLessThan(1e-15);
});

test("the potential may overwrite its source", () => {
  const domain = Box.ofSize(12);
  const poisson = new PeriodicPoisson(comm, new Geometry(domain));
  const rhs = fieldOn(comm, domain, 8, noise);
  const phi = rhs.like();
  poisson.solve(rhs, phi);
  poisson.solve(rhs, rhs);
  expect(valuesOf(rhs, domain)).toEqual(valuesOf(phi, domain));
});

test("a domain with an open face is refused", () => {
  const open = new Geometry(Box.ofSize(8), { periodic: [true, false, true] });
  expect(() => new PeriodicPoisson(comm, open)).toThrow("periodic");
});
